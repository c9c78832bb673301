import re

import pytest

from loadlife.error_texts import in_language, translated, translations
from loadlife.errors import Problem
from loadlife_flows.cli import execute
from tests.error_wordings import wordings


def test_every_wording_of_bad_input_has_its_russian():
    assert len(wordings()) > 1000
    assert [text for text in wordings() if text not in translations()] == []


def test_each_wording_finds_its_own_translation():
    for english, russian in translations().items():
        assert russian.count("{}") == english.count("{}"), english
        assert translated(english.replace("{}", "'x'"), "ru") == russian.replace("{}", "'x'")


def test_what_the_user_typed_stays_as_it_is():
    problem = Problem("there is no column 'a list'", "Did you mean 'x or y'?", "a.csv, line 3")
    assert in_language(problem, "en") == problem
    assert str(in_language(problem, "ru")) == (
        "a.csv, строка 3: нет столбца 'a list'. Возможно, имелось в виду 'x or y'?"
    )


@pytest.mark.parametrize(
    "table",
    [
        '[part.a]\nstres = "1 MPa"',
        '[part.a]\nstress = "1 mm"\nstrength = { mean = "3 MPa", sd = "1 MPa" }',
        '[part.a]\nstress = "1 MPa"\nstrength = { mean = "3 MPa", sd = "1 MPa", law = "x" }',
        '[field.a]\nfiles = "none.csv"',
        '[field.a]\nfiles = "a.csv"\nchannel.x = "forse"',
        "[field.a]\nfiles = []",
        "[hinge.a",
    ],
)
def test_a_russian_campaign_is_told_of_its_mistakes_in_russian(table, write, capsys, tmp_path):
    write("a.csv", "t [s],force [kN]\n0,1\n1,2\n2,3\n")
    assert execute(["check", str(write("campaign.toml", f'language = "ru"\n{table}\n'))]) == 2
    said = capsys.readouterr().err.replace(str(tmp_path), "")
    assert re.search("[а-я]{4}", said)
    assert not re.search(r"\b(is|the|a|of|or|line|should|error)\s", said), said
