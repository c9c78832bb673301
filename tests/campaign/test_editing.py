import codecs
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadlife.campaign import document
from loadlife.campaign.editing import (
    SavedCampaign,
    as_typed,
    from_typed,
    settings_in,
    value_at,
    with_value,
)
from loadlife.campaign.editing_tables import with_copy, with_name, with_table, without_table
from loadlife.campaign.merging import Clash, merge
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


@pytest.mark.parametrize(
    "keys", [("hinge", "pivot", "wear_limit"), ("fatigue", "weld", "curve", "category")]
)
def test_a_comment_outlives_its_key_and_comes_back_with_it(keys):
    text = TEXT.replace("= 71", "= 71  # from the drawing too")
    emptied = with_value(text, keys, None)
    assert (value_at(emptied, keys), emptied.count("# from the drawing")) == (None, 2)
    assert with_value(emptied, keys, value_at(text, keys)) == text


def test_a_share_typed_over_a_percentage_is_not_guessed():
    assert from_typed("99.9", "99 %") == "99.9 %"
    with pytest.raises(InputError, match="a share or a percentage"):
        from_typed("0.999", "99 %")


@given(st.data())
def test_changes_to_different_lines_are_both_kept(data):
    base = [f"line {number}" for number in range(12)]
    places = data.draw(st.lists(st.sampled_from(range(0, 12, 2)), unique=True))
    changes = {
        place: (data.draw(st.booleans()), data.draw(st.sampled_from([0, 1, 3]))) for place in places
    }

    def changed(*sides):
        return "\n".join(
            new
            for place, line in enumerate(base)
            for side, count in [changes.get(place, (None, 0))]
            for new in ([f"{line}.{it}" for it in range(count)] if side in sides else [line])
        )

    assert merge(changed(), changed(True), changed(False)) == (changed(True, False), [])


def test_changes_to_one_line_clash_and_take_no_other_along():
    base, mine, theirs = "a\nb\nc", "A\nmine\nc", "a\ntheirs\nC"
    assert merge(base, mine, theirs) == ("A\nmine\nC", [Clash("mine", "theirs")])
    assert merge(base, mine, theirs, "theirs")[0] == "A\ntheirs\nC"
    assert merge("a\nb", "a\nx\nb", "a\ny\nb")[1] == [Clash("x", "y")]
    assert merge(base, "a\nc", "a\nB\nc")[1] == [Clash("", "B")]


def test_a_table_is_copied_renamed_and_removed_with_its_comments():
    keys, (hinge, weld) = ("hinge", "pivot"), TEXT.split("\n\n")
    copied = with_copy(TEXT, keys, "ось 2")
    assert copied == "\n\n".join([hinge, hinge.replace("pivot", '"ось 2"'), weld])
    assert without_table(copied, ("hinge", "ось 2")) == TEXT
    assert without_table(TEXT, keys) == weld
    assert with_name(TEXT, keys, "foot") == TEXT.replace("pivot", "foot")
    with pytest.raises(InputError, match="taken"):
        with_name(copied, keys, "ось 2")


@pytest.mark.parametrize(
    "text",
    [
        "hinge = { a = { x = 1 }, b = { x = 2 } }\n",
        "hinge.a.x = 1\nhinge.b.x = 2\n",
        "[hinge]\na = { x = 1 }\nb.x = 2\n",
        "[hinge.a]\nx = 1\n[other]\n[hinge.b]\nx = 2\n",
    ],
)
def test_tables_are_changed_however_they_are_written(text):
    text = with_copy(with_name(text, ("hinge", "a"), "c"), ("hinge", "b"), "d")
    text = with_table(without_table(text, ("hinge", "b")), ("hinge", "e"), {"x": 3})
    assert tomllib.loads(text)["hinge"] == {"c": {"x": 1}, "d": {"x": 2}, "e": {"x": 3}}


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
