"""`init` drafts a campaign that runs once its blanks are filled in."""

import re
import shutil
import sys
import tomllib

import pytest

from loadlife import run
from loadlife.engine.loading import TO_FILL_IN, load_campaign
from loadlife.errors import InputError
from loadlife.tools.drafting import draft_campaign
from tests.support import ROOT, SHARED, needs_shared


def test_the_demos_records_are_told_apart(tmp_path):
    shutil.copytree(ROOT / "data/demo", tmp_path / "in", ignore=shutil.ignore_patterns("*.toml"))
    draft = tomllib.loads(draft_campaign(tmp_path / "in"))
    files = {
        kind: {table["files"] for table in draft[kind].values()}
        for kind in ("bench", "field", "fleet", "replacements", "sn_test")
    }
    assert files == {
        "bench": {"bench-bronze.csv", "bench-polymer.csv"},
        "field": {"field/*/*.csv"},
        "fleet": {"inspections.csv"},
        "replacements": {"replacements.csv"},
        "sn_test": {"lug-tests.csv"},
    }


@pytest.mark.parametrize(("heading", "factor"), [("Stress range", 1), ("Амплитуда", 2)])
def test_fatigue_tests_are_drafted_and_run_as_they_are(tmp_path, write, heading, factor):
    rows = [
        f"{stress / factor},{2e6 * (100 / stress) ** 3 * scatter:.0f}"
        for stress in (120, 200, 160)
        for scatter in (0.8, 1.25, 1)
    ]
    write("lugs.csv", "\n".join([f"{heading} [MPa],Cycles", *rows]))
    results = run(write("campaign.toml", draft_campaign(tmp_path)))
    assert results["sn_test"]["lugs"]["median_range"] == pytest.approx(100, rel=1e-3)


def test_check_names_each_blank(tmp_path, write):
    write("wear.csv", "specimen,load,hours,wear\nA,1,0,0\nA,1,5,1\nB,2,0,0\nB,2,5,2\n")
    draft = draft_campaign(tmp_path)
    with pytest.raises(InputError) as refusal:
        load_campaign(write("campaign.toml", draft))
    blanks = [n for n, line in enumerate(draft.splitlines(), 1) if TO_FILL_IN in line.split("#")[0]]
    assert blanks and all(f"line {number}" in str(refusal.value) for number in blanks)


def test_awkward_names_stay_text(tmp_path, write):
    names = ['a"b', "c\\d", "x = 1 # y", "Сила"]
    write("log.tsv", "time [s]\t" + "\t".join(names) + "\n0\t1\t2\t3\t4\n1\t2\t3\t4\t5\n")
    campaign = load_campaign(write("campaign.toml", draft_campaign(tmp_path)))
    (table,) = campaign.field.values()
    assert [channel.column for channel in table.channel.values()] == names


@pytest.mark.parametrize(
    "name",
    ['4" pin.csv', """it's 4".csv""", "a\\b.csv", "a\u00a0b [1].csv", "Прибор и\u0306 e\u0301.csv"],
)
@pytest.mark.parametrize("others", [[], ["other.csv"]])
def test_any_file_name_gives_a_campaign_that_finds_its_file(tmp_path, write, name, others):
    if sys.platform == "win32" and {'"', "\\"} & set(name):
        pytest.skip("Windows has no such names")
    paths = [write(it, "time [s],x [kN]\n0,1\n1,2\n") for it in [name, *others]]
    write("a table.csv", "age [h],status\n5,failed\n3,failed\n9,running\n")
    campaign = load_campaign(write("campaign.toml", draft_campaign(tmp_path)))
    (table,) = campaign.field.values()
    assert set(campaign.origin.find(table.files)) == set(paths)


def test_no_load_or_stress_is_taken_for_its_unit_alone(tmp_path, write):
    write("wear.csv", "specimen,load [MPa],hours,wear [mm]\nA,1,0,0\nA,1,5,1\nB,2,0,0\nB,2,5,2\n")
    write("log.csv", "time [s],oil [MPa]\n0,1\n1,2\n")
    questions = [
        it for it in draft_campaign(tmp_path).split("\n") if re.match("# (load|stress)", it)
    ]
    assert [TO_FILL_IN in it and "oil" not in it for it in questions] == [True, True]


MONTHS = [(machine, month) for machine in "AB" for month in ("2025-01-31", "2025-02-28")]
BY_MONTH = "machine,month,meter [h],"
SUMMARIES = {
    "levels": ("pressure [MPa],hours\n4,420\n12,260\n20,90\n", "field", "hours"),
    "levels that peak": ("Давление, МПа;Время, ч\n5;10\n15;70,5\n25;40\n35;2\n", "field", "Время"),
    "rising hours": ("p [bar],hours\n0-50,1\n50-100,2\n100-150,3\n>150,4\n", "field", "hours"),
    "edges": ("from [MPa],to [MPa],t [s]\n0,5,90\n5,10,400\n10,15,70\n15,20,3\n", "field", "t"),
    "levels by month": (
        BY_MONTH + "p [MPa],hours\n" + "".join(
            f"{machine},{month},{200 * (at % 2 + 1)},{level},{hours + at}\n"
            for at, (machine, month) in enumerate(MONTHS)
            for level, hours in ((5, 80), (15, 95), (25, 12))
        ),
        "field", "hours",
    ),
    "headings": (
        BY_MONTH + "0-10 MPa,10-20 MPa,20-30 MPa\n" + "".join(
            f"{machine},{month},{200 * (at % 2 + 1)},80.2,95.1,{at}\n"
            for at, (machine, month) in enumerate(MONTHS)
        ),
        "field", None,
    ),
    "cycles in headings": (
        "machine,worked [h],0-20,20-40,40-60\nA,180,135667,24106,430\nB,190,145323,24309,406\n",
        "spectrum", None,
    ),
    "ranges": ("range [MPa],cycles\n10,90000\n30,31000\n50,9000\n", "spectrum", "cycles"),
    "counts": ("Amplitude [MPa],count\n60,900\n70,400\n80,150\n", "spectrum", "count"),
    "ranges and means": (
        "range [MPa],mean [MPa],n\n10,0,900\n10,20,500\n30,0,40\n30,20,7.5\n50,0,1\n",
        "spectrum", "n",
    ),
    "from-to": (
        "from / to,-20,0,20,40\n-20,0,131,43,14\n0,131,0,131,43\n20,43,131,0,131\n40,14,43,131,0\n",
        "spectrum", None,
    ),
    "range-mean": ("range\\mean,0,50,100\n10,900,800,30\n30,70,60,2\n50,3,0,0\n", "spectrum", None),
}  # fmt: skip


@pytest.mark.parametrize(("text", "kind", "amount"), SUMMARIES.values(), ids=SUMMARIES)
def test_a_summary_is_never_drafted_as_a_signal_or_as_tests(tmp_path, write, text, kind, amount):
    write("t.csv", text)
    draft = draft_campaign(tmp_path)
    draft = draft.replace('duration = "FILL IN"', 'duration = "500 h"')
    draft = draft.replace('{ unit = "FILL IN" }', '{ unit = "h" }')
    campaign = write("campaign.toml", draft.replace('unit = "FILL IN"', 'unit = "MPa"'))
    table = tomllib.loads(draft)[kind]["t"]
    found = table["duration"] if kind == "field" else table.get("count")
    assert (found.get("column") if isinstance(found, dict) else found) == amount
    assert list(run(campaign)[kind]) == ["t"]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("range [MPa],cycles\n120,1200000\n160,480000\n200,260000\n240,150000\n", "sn_test"),
        ("time [s],force [kN]\n0,1\n0.4,2\n1.7,3\n2,5\n", "field"),
        ("time [s],force [kN]\n3,1\n2,2\n1,3\n0,5\n", "field"),
        ("time,a,b,c\n0,1,2,1\n1,2,3.5,0\n2,3.5,4,1\n3,5,4.5,0\n4,6,5,1\n", "field"),
        ("time [s],1,2,3\n0,4,5,6\n1,7,3,2\n2,1,9,4\n", "field"),
        ("id,hours,status\n3,900,failed\n5,400,failed\n9,700,running\n", "replacements"),
    ],
)
def test_signals_and_tests_are_not_taken_for_summaries(tmp_path, write, text, kind):
    write("t.csv", text)
    assert "duration" not in tomllib.loads(draft_campaign(tmp_path))[kind]["t"]


@needs_shared
def test_every_public_record_gets_a_table():
    draft = draft_campaign(SHARED / "data")
    assert "could not be read" not in draft
    assert {"bench", "field", "replacements"} <= tomllib.loads(draft).keys()


@pytest.mark.parametrize("cell", ["n/a", "#DIV/0!", '"31,000"'])
def test_a_bad_cell_does_not_make_tests_of_counted_cycles(tmp_path, write, cell):
    write("t.csv", f"range [MPa],cycles\n10,90000\n30,{cell}\n50,9000\n70,800\n")
    assert "spectrum" in tomllib.loads(draft_campaign(tmp_path))
