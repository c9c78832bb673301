import codecs
import tomllib

import pytest

from loadlife.campaign import document
from loadlife.campaign.editing import SavedCampaign, as_typed, from_typed, settings_in, with_value
from loadlife.errors import InputError
from tests.support import ROOT

TEXT = """# The crane.
[hinge.pivot]   # greased
wear_limit = "1 mm"  # from the drawing
load = { mean = "9 MPa", sd = "2 MPa" }

# The weld comes next.
[fatigue.weld]
curve.category = 71
"""


@pytest.mark.parametrize(
    ("keys", "value", "old", "new"),
    [
        (("hinge", "pivot", "wear_limit"), "2 mm", '"1 mm"', '"2 mm"'),
        (("hinge", "pivot", "load", "sd"), "3 MPa", '"2 MPa"', '"3 MPa"'),
        (("hinge", "pivot", "load", "n"), 5, '"2 MPa" }', '"2 MPa", n = 5 }'),
        (("hinge", "pivot", "load", "sd"), None, ', sd = "2 MPa"', ""),
        (("fatigue", "weld", "curve", "category"), 80, "71", "80"),
        (("hinge", "pivot", "usage"), "2 m/h", '"2 MPa" }\n', '"2 MPa" }\nusage = "2 m/h"\n'),
        (("hinge", "pivot", "absent"), None, "", ""),
    ],
)
def test_an_edit_touches_nothing_but_its_value(keys, value, old, new):
    assert with_value(TEXT, keys, value) == TEXT.replace(old, new)


def test_every_value_of_the_examples_can_be_changed_and_put_back():
    text = (ROOT / "data/demo/campaign.toml").read_text("utf-8")
    for keys, value, _ in list(settings_in(tomllib.loads(text), None))[::3]:
        assert from_typed(as_typed(value), value) == value
        changed = with_value(text, keys, "other")
        assert len(set(changed.split("\n")) - set(text.split("\n"))) == 1, keys
        assert tomllib.loads(with_value(changed, keys, value)) == tomllib.loads(text)


def test_windows_paths_stay_as_typed():
    text = '[field.f]\nfiles = "logs\\day\\test.csv"\n'
    assert with_value(text, ("field", "f", "continuous"), True) == text + "continuous = true\n"


@pytest.mark.parametrize(
    "text",
    [
        '[field.f]\ndrop = [\n  { to = "1 s" },  # the jack\n]\n',
        '[[field.f.drop]]\nto = "1 s"  # the jack\n',
    ],
)
def test_the_comments_in_a_list_outlive_an_item_that_comes_and_goes(text):
    keys, both = ("field", "f", "drop"), [{"to": "1 s"}, {"from": "5 s"}]
    longer = with_value(text, keys, both)
    assert document.parse(longer, "")["field"]["f"]["drop"] == both
    assert "# the jack" in longer
    assert "# the jack" in with_value(longer, keys, both[:1])


def test_typed_text_stays_one_value():
    typed = 'x"\n[hinge.other]\nload = "1'
    edited = with_value(TEXT, ("hinge", "pivot", "wear_limit"), from_typed(typed, "1 mm"))
    assert {name: it["wear_limit"] for name, it in tomllib.loads(edited)["hinge"].items()} == {
        "pivot": typed
    }


def test_a_key_under_a_plain_value_is_refused():
    with pytest.raises(InputError, match="cannot be changed in place"):
        with_value(TEXT, ("hinge", "pivot", "wear_limit", "sd"), "1 mm")


@pytest.mark.parametrize(
    ("typed", "before", "meant"),
    [
        ("1.2", "1.5 mm", "1.2 mm"),
        ("60", "56 kN*m", "60 kN*m"),
        ("900 um", "1.5 mm", "900 um"),
        ("0,7", 0.5, 0.7),
        ("500 000", 1000, 500_000),
        ("1,500", 1000, "1,500"),
        ("007", "S-1", "007"),
        ("true", None, True),
        ("true", "bronze", "true"),
        ('{ mean = "9 MPa", cv = 0.1 }', "9 MPa", {"mean": "9 MPa", "cv": 0.1}),
        ("20 MPa", {"channel": "f.x"}, "20 MPa"),
        ("  ", "1 mm", None),
    ],
)
def test_what_a_typed_value_means(typed, before, meant):
    found = from_typed(typed, before)
    assert (found, type(found)) == (meant, type(meant))


def test_a_table_that_became_a_value_is_one_setting():
    found = settings_in({"load": "9 MPa"}, {"load": {"mean": "8 MPa"}, "usage": "1 m/h"})
    assert list(found) == [(("load",), "9 MPa", {"mean": "8 MPa"}), (("usage",), None, "1 m/h")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_as_windows_saves_it_is_edited_like_any_other(tmp_path, encoding, line_end):
    path, text = tmp_path / "campaign.toml", f"# Шарнир стрелы, по чертежу завода.\n{TEXT}"
    path.write_bytes(text.replace("\n", line_end).rstrip().encode(encoding))
    saved = SavedCampaign.read(path)
    edited = with_value(saved.text, ("fatigue", "weld", "factor"), 1.1)
    written = saved.replacement(edited).decode("utf-8-sig")
    assert written == f"{text}factor = 1.1\n".replace("\n", line_end)


def test_line_ends_and_the_byte_order_mark_are_kept(tmp_path):
    path = tmp_path / "campaign.toml"
    path.write_bytes(codecs.BOM_UTF8 + 'name = "Кран"\r\n'.encode())
    saved = SavedCampaign.read(path)
    assert saved.replacement(saved.text + "seed = 2\n") == path.read_bytes() + b"seed = 2\r\n"
