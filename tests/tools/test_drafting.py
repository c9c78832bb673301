"""`init` drafts a campaign that runs once its blanks are filled in."""

import shutil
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


@needs_shared
def test_every_public_record_gets_a_table():
    draft = draft_campaign(SHARED / "data")
    assert "could not be read" not in draft
    assert {"bench", "field", "replacements"} <= tomllib.loads(draft).keys()
