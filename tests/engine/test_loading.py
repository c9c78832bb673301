import pytest

from loadlife.engine.loading import load_campaign
from loadlife.errors import InputError

CAMPAIGN = """name = "Шарнир стрелы"

[bench.bronze]
files = "records/new/tests.csv"
specimen = "specimen"
load = { column = "pressure", unit = "МПа" }
time = { column = "hours", unit = "h" }
wear = { column = "wear", unit = "mm" }

[hinge.pivot]
bench = "bronze"
load = { mean = "20 MPa", sd = "4 MPa" }
wear_limit = "1,5 мм"
"""


@pytest.fixture
def load(write, tmp_path):
    write("records/new/tests.csv", "specimen,pressure,hours,wear\n")

    def load_text(text, encoding="utf-8"):
        (tmp_path / "campaign.toml").write_bytes(text.encode(encoding))
        return load_campaign(tmp_path / "campaign.toml")

    return load_text


def problems(load, text):
    with pytest.raises(InputError) as caught:
        load(text)
    return [str(problem) for problem in caught.value.problems]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1251", "cp866"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_campaign_reads_the_same_however_it_was_saved(load, encoding, line_end):
    saved = load(CAMPAIGN.replace("\n", line_end), encoding)
    assert saved.model_dump() == load(CAMPAIGN).model_dump()
    assert saved.hinge["pivot"].wear_limit.law_in("mm").mean == 1.5


@pytest.mark.parametrize(
    "path", [r'"records\new\tests.csv"', r'"records\\new\\tests.csv"', r"'records\new\TESTS.CSV'"]
)
def test_windows_paths_find_the_file(load, path):
    campaign = load(CAMPAIGN.replace('"records/new/tests.csv"', path))
    assert [found.name for found in campaign.origin.find(campaign.bench["bronze"].files)] == [
        "tests.csv"
    ]


def test_all_mistakes_come_in_one_pass_with_their_lines(load):
    text = CAMPAIGN.replace("wear_limit", "wear_limt").replace('unit = "h"', 'unit = "hourz"')
    found = problems(
        load, text + '\n[hinge.other]\nbench = "bronse"\nload = "1 MPa"\nwear_limit = "1 mm"'
    )
    assert len(found) == 3
    assert "line 7, bench.bronze.time.unit" in found[0]
    assert "line 13, hinge.pivot.wear_limt" in found[1]
    assert "Did you mean 'wear_limit'?" in found[1]
    assert "line 16, hinge.other.bench" in found[2]
    assert "Did you mean 'bronze'?" in found[2]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"1,5 мм"', "1.5 mm", "Put a quantity in quotes"),
        ('"1,5 мм"', "“1.5 mm”", "curly quotes"),
        ('"1,5 мм"', '"1,500 mm"', "ambiguous"),
        ('sd = "4 MPa"', 'sd = "-4 MPa"', "negative"),
        ('sd = "4 MPa"', 'sd = "4 kN"', "the mean is in MPa, and the sd in kN"),
        ('sd = "4 MPa"', 'sd = "4 MPa", cv = 0.2', "one of sd, cv or tolerance"),
        ('unit = "h"', 'unit = "FILL IN"', "still to be filled in"),
        ("new/tests", "old/tests", "no file matches"),
        ("[hinge.pivot]", "[hinge]", "[hinge.NAME]"),
        ("[hinge.pivot]", "[hinge.pivot]\ngamma = 0.9", "Write 90 for 90 %"),
        ("[hinge.pivot]", "[hinge.pivot]\nrequired_gamma = 90", "Add service_life"),
        ("[hinge.pivot]", '[hinge.pivot]\ninitial_wear = "2 mm"', "not above initial_wear"),
        ("[hinge.pivot]", "[hinge.pivot]\ngamma = " + "[" * 500 + "]" * 500, "nest more than"),
        ('time = { column = "hours", unit = "h" }', "", "'time' is missing"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_with_its_fix(load, old, new, words):
    found = problems(load, CAMPAIGN.replace(old, new))
    assert any(words in problem and "campaign.toml, line" in problem for problem in found)


def test_a_huge_file_is_refused(load):
    assert "at most 2 MB" in problems(load, CAMPAIGN + "#" * 2_000_000)[0]


def test_files_come_in_natural_order_without_an_editors_litter(load, write):
    for name in ("part10.csv", "part9.csv", "~$part9.csv", ".part1.csv"):
        write(f"split/{name}", "")
    found = load(CAMPAIGN).origin.find(["split/*.csv", "split/part9.csv"])
    assert [path.name for path in found] == ["part9.csv", "part10.csv"]
