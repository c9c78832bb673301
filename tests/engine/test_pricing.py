"""The price of edits, `accept`, and what a `not-met` says, on a kind with closed forms."""

import pytest

from loadlife.engine.answers import headlines
from loadlife.errors import InputError
from tests.engine.lamp import COMPUTED


def campaign(batch="", lamp="required = 250"):
    """The mean is 200 h, or 300 h without the short test."""
    return f'[batch.b]\nhours = [100, 300]\n{batch}\n[lamp.l]\nbatch = "b"\n{lamp}\n'


def verdict(results):
    return results["lamp"]["l"]["verdict"]


def test_an_edit_that_decides_undermines_and_names_both_answers(answer):
    results = answer(campaign("at_least = 200"))
    (warning,) = results["warnings"]
    assert (warning["code"], warning["where"]) == ("edit-decides", "batch.b")
    assert "would be 200 h, against 300 h now" in warning["message"]
    assert verdict(results) == "unproven"
    (price,) = results["edits"][0]["prices"]
    assert (price["value"], price["otherwise"], price["decides"]) == (300, 200, True)


@pytest.mark.parametrize(
    ("batch", "required", "warned", "expected"),
    [
        ("", 150, False, "met"),
        ("", 400, False, "not-met"),
        ("backed = true", 250, True, "met"),
        # Without the edit the estimate holds, and its bound of 176 h does not.
        ("error = 0.1", 190, True, "unproven"),
    ],
)
def test_an_edit_is_priced_whether_or_not_it_decides(answer, batch, required, warned, expected):
    results = answer(campaign(f"at_least = 200\n{batch}", f"required = {required}"))
    assert results["edits"][0]["prices"][0]["otherwise"] == 200
    assert (bool(results["warnings"]), verdict(results)) == (warned, expected)


def test_it_spares_a_table_that_holds_either_way(answer):
    results = answer(campaign("at_least = 200") + '[lamp.easy]\nbatch = "b"\nrequired = 100')
    assert [it["verdict"] for it in results["lamp"].values()] == ["unproven", "met"]


def test_two_edits_that_decide_only_together_are_found(answer):
    results = answer(campaign("at_least = 200\nadd = 100"))
    assert [it["prices"][0]["decides"] for it in results["edits"]] == [False, False]
    assert "would be 200 h, against 400 h now" in results["warnings"][0]["message"]
    assert verdict(results) == "unproven"


def test_without_edits_each_table_is_computed_once(answer):
    answer(campaign())
    assert COMPUTED == ["batch.b", "lamp.l"]


@pytest.mark.parametrize(("hours", "expected"), [(160, "met"), (140, "unproven")])
def test_a_warning_undermines_only_where_its_other_reading_fails(answer, hours, expected):
    results = answer(campaign(f"suspect = {hours}", "required = 150"))
    assert results["warnings"][0]["prices"][0]["otherwise"] == hours
    assert verdict(results) == expected


@pytest.mark.parametrize(("hours", "doubted"), [(195, False), (150, True)])
def test_without_a_requirement_the_size_of_the_change_counts(answer, hours, doubted):
    assert bool(answer(campaign(f"suspect = {hours}", ""))["lamp"]["l"]["doubts"]) is doubted


def test_an_accepted_warning_stays_with_its_reason_beside_the_verdict(answer):
    results = answer(campaign('at_least = 200\naccept = { edit-decides = "A cracked bulb." }'))
    (warning,) = results["warnings"]
    assert (warning["undermines"], warning["accepted"]) == ([], "A cracked bulb.")
    (line,) = (it for it in headlines(results) if it.where == "lamp.l")
    assert line.verdict == "met"
    assert "A cracked bulb." in line.accepted[0]


@pytest.mark.parametrize(
    ("batch", "required", "words"),
    [("error = 0.1", 190, "cannot be accepted"), ("at_least = 200", 250, "[batch.b]")],
)
def test_a_failing_bound_or_another_tables_warning_is_not_accepted(answer, batch, required, words):
    results = answer(campaign(batch, f'required = {required}\naccept.edit-decides = "Trust me."'))
    assert verdict(results) == "unproven"
    assert words in results["lamp"]["l"]["doubts"][0]["remedy"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('accept = { edit-decide = "x" }', "Did you mean 'edit-decides'"),
        ('accept = { edit-decides = " " }', "line 3, batch.b.accept.edit-decides: the reason is"),
        ('pictures = "rig.png"', "line 3, batch.b.pictures: there is no file 'rig.png'"),
        ('pictures = "rig.exe"', "Use PNG, JPEG or SVG"),
        ('titel = "x"', "Did you mean 'title'"),
    ],
)
def test_a_faulty_remark_is_refused(answer, line, words):
    with pytest.raises(InputError) as refusal:
        answer(campaign(line))
    assert words in str(refusal.value)


def test_remarks_and_the_documents_fields_reach_the_results(answer, write):
    write("photos/rig.png", "")
    heading = "[report]\nrevision = 2\ndate = 2026-03-01\nappendices = []\n"
    results = answer(heading + campaign('title = "Lot 7"\npictures = "photos\\rig.png"'))
    report, batch = results["report"], results["batch"]["b"]
    assert (report["revision"], report["date"], report["appendices"]) == ("2", "2026-03-01", [])
    assert (batch["title"], batch["pictures"][0]["file"]) == ("Lot 7", "photos/rig.png")
    assert [it["path"] for it in results["provenance"]["inputs"]] == ["photos/rig.png"]


@pytest.mark.parametrize(("error", "firm"), [(0, True), (0.1, True), (0.2, False)])
def test_a_failure_gives_its_shortfall_and_is_firm_unless_the_other_bound_holds(
    answer, error, firm
):
    lamp = answer(campaign(f"error = {error}"))["lamp"]["l"]
    assert (lamp["verdict"], lamp["firm"], lamp["shortfall"]["factor"]) == ("not-met", firm, 1.25)
    assert "200 h, which is 20 % short of the required 250 h" in lamp["shortfall"]["text"]
    assert lamp["would_meet"][0]["key"] == "required"
    assert bool(lamp["would_confirm"]) is not firm


def test_a_fault_of_ours_names_its_table(answer):
    with pytest.raises(ValueError, match="at least one data point") as fault:
        answer(campaign("at_least = 900"))
    assert fault.value.__notes__ == ["While computing [batch.b]."]
