"""What a study does with any kind, on one whose answers are closed forms."""

import math

import pytest

from loadlife.engine.answers import formatter_for
from loadlife.errors import InputError
from loadlife.report.presentation import OtherResults
from loadlife.subjects.study.chapter import PRESENTATION
from tests.engine.lamp import COMPUTED, Z_90

LAMPS = """
[batch.a]
hours = [100]
error = 0.1
[batch.b]
hours = [110]
error = 0.1
[batch.c]
hours = [50]
error = 0.1
[lamp.l]
batch = "a"
required = 150
shares = { day = 0.5, night = 0.5 }
[study.s]
"""


@pytest.fixture
def study(answer):
    def results(body, campaign=LAMPS):
        found = answer(campaign + body)
        own = found["study"]["s"]
        for language in ("en", "ru"):
            fmt = formatter_for(found | {"language": language})
            assert PRESENTATION.answers("study.s", own, fmt)
            PRESENTATION.sections(own, fmt, OtherResults("s", found))
        return own | {"codes": [it["code"] for it in found["warnings"] if it["where"] == "study.s"]}

    return results


def lamps(results):
    return {name: it["answers"].get("lamp.l") for name, it in results["cases"].items()}


def test_the_error_of_a_shared_sample_cancels_and_that_of_two_samples_adds(study):
    found = lamps(study('vary = { "lamp.l.batch" = ["a", "b"], lamp.l.factor = [1, 1.01] }'))
    assert list(found) == ["a, 1", "a, 1.01", "b, 1", "b, 1.01"]
    assert [it["differs"] for it in found.values()] == [False, True, False, False]
    half = 1.6448536 * math.hypot(0.1, 0.1)
    assert found["b, 1"]["ratio"] == pytest.approx(1.1)
    assert found["b, 1"]["ratio_upper"] == pytest.approx(1.1 * math.exp(half))


def test_other_data_in_the_same_table_are_another_sample(study):
    found = lamps(study('vary = { "batch.a.hours" = [[100], [110]] }'))
    assert found["[110]"]["differs"] is False


def test_each_case_computes_only_what_it_reaches(study):
    study('vary = { "lamp.l.factor" = [2, 3] }')
    assert COMPUTED == ["batch.a", "batch.b", "batch.c", "lamp.l", "lamp.l", "lamp.l"]


def test_the_best_case_is_named_with_those_that_the_data_cannot_tell_from_it(study):
    results = study('vary = { "lamp.l.batch" = ["c", "a", "b"] }', LAMPS.replace("150", "60"))
    assert (results["best"], results["as_good"]) == ("b", ["a"])
    assert [it["verdict"] for it in results["cases"].values()] == ["not-met", "met", "met"]


def test_the_best_case_is_that_with_the_longest_shortest_life(study):
    two = LAMPS.replace("required = 150", "").replace(
        "[study.s]", '[lamp.m]\nbatch = "c"\n[study.s]'
    )
    results = study("cases.long = { lamp.l.factor = 4 }\ncases.even = { lamp.m.factor = 1.5 }", two)
    assert (results["best"], results["governing"]) == ("even", "lamp.m")


def test_a_case_that_is_bad_input_has_its_own_row_and_warnings_stand_once(study):
    results = study('vary = { "lamp.l.factor" = [-1, "x", 6, 7] }')
    errors = [it["error"] for it in results["cases"].values()]
    assert "not positive" in errors[0] and "lamp.l.factor" in errors[1] and errors[2:] == [None] * 2
    assert results["codes"] == ["case-refused", "study-moves-nothing"]
    assert results["case_warnings"][0]["cases"] == ["6", "7"]
    assert lamps(results)["7"]["ratio"] == pytest.approx(7 / 6)


def test_a_case_has_the_verdict_that_its_edits_leave_it(study):
    edited = LAMPS.replace("[100]", "[100, 300]").replace("150", "250")
    found = lamps(study('vary = { "batch.a.at_least" = [0, 200] }', edited))
    assert [it["verdict"] for it in found.values()] == ["not-met", "unproven"]


@pytest.mark.parametrize(
    ("case", "changes"),
    [
        ("{ lamp.l.shares = { day = 1 } }", {"lamp.l.shares": {"day": 1}}),
        ('{ "lamp.l.shares" = {day = 1} }', {"lamp.l.shares": {"day": 1}}),
        ("{ lamp.l.shares.day = 1 }", {"lamp.l.shares.day": 1}),
        ("{ lamp = { l = { factor = 2 } } } # {", {"lamp.l.factor": 2}),
        ('{ without = ["lamp.l.required"] }', {"lamp.l.required": None}),
        ("{}", {}),
    ],
)
def test_braces_replace_a_table_and_dots_amend_it(study, case, changes):
    assert study(f"cases.x = {case}")["cases"]["x"]["changes"] == changes


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('vary = { "lamp.l.factr" = [1] }', "lamp.l has no key 'factr'. Did you mean 'factor'"),
        ('vary = { "lamp.ll.factor" = [1] }', "Did you mean 'lamp.l'"),
        ('vary = { "lamp.l.factor.x" = [1] }', "lamp.l.factor has no key 'x'"),
        ('vary = { "lamp.l" = [1] }', "is a whole table"),
        ('vary = { "study.s.vary" = [1] }', "no table [study.s] to change"),
        ('vary = { "lamp.l.factor" = 1 }', "has no list of values"),
        ("cases.x = { lamp.l.pover = 2 }", "study.s.cases.x: lamp.l has no key 'pover'"),
        ('solve = { key = "lamp.l.factor" }', "exactly one of"),
        ('solve = { key = "lamp.l.factor", between = ["1 h", "2 mm"] }', "cannot be converted"),
        (f"vary.lamp.l.factor = {[*range(15)]}\nvary.lamp.l.power = {[*range(14)]}", "210 cases"),
        ("", "changes nothing"),
    ],
)
def test_a_faulty_study_is_refused_before_anything_is_computed(study, body, words):
    with pytest.raises(InputError) as refusal:
        study(body)
    assert words in str(refusal.value)
    assert not COMPUTED


@pytest.mark.parametrize("power", [3, 0.5, -1, -5])
@pytest.mark.parametrize("between", ["[0.01, 90]", "[90, 0.01]", "[-5, 4]"])
def test_the_solution_is_the_closed_form_rounded_to_the_safe_side(study, power, between):
    body = f'solve = {{ key = "lamp.l.factor", between = {between} }}'
    solution = study(body, LAMPS.replace("required", f"power = {power}\nrequired"))["solution"]
    for key, needed in (("estimate", 1.5), ("proven", 1.5 * math.exp(Z_90 * 0.1))):
        assert solution[key] == pytest.approx(needed ** (1 / power), rel=2e-3)
        assert solution[key] ** power >= needed
    assert solution["safe_side"] == ("above" if power > 0 else "below")
    assert len(COMPUTED) < 40


@pytest.mark.parametrize(
    ("solve", "estimate", "proven", "warned"),
    [
        ('"lamp.l.filaments", between = [1, 50]', 2, 2, False),
        ('"lamp.l.required", between = [10, 1000]', 100, 87.97, False),
        ('"lamp.l.factor", among = [1, 1.6, 2, 3]', 1.6, 2, False),
        ('"batch.a.add", between = [0, 100]', 50, 70.51, False),
        ('"lamp.l.factor", between = [1, 1.6]', 1.5, None, True),
        ('"lamp.l.factor", between = [0.1, 1]', None, None, True),
        ('"lamp.l.factor", between = [2, 3]', None, None, True),
        ('"lamp.l.factor", between = [-2, -1]', None, None, True),
    ],
)
def test_solutions_and_their_absence(study, solve, estimate, proven, warned):
    results = study(f"solve = {{ key = {solve} }}")
    found = results["solution"]["estimate"], results["solution"]["proven"]
    assert list(found) == [it and pytest.approx(it, rel=3e-4) for it in (estimate, proven)]
    assert ("no-solution" in results["codes"]) is warned


def test_each_case_is_solved_too(study):
    body = 'vary.lamp.l.batch = ["a", "c"]\nsolve = { key = "lamp.l.factor", between = [1, 5] }'
    solved = [it["solution"]["estimate"] for it in study(body)["cases"].values()]
    assert solved == pytest.approx([1.5, 3], rel=1e-3)


def test_a_key_that_no_requirement_rests_on_cannot_be_solved_for(study):
    with pytest.raises(InputError, match="no requirement of any table rests on"):
        study('solve = { key = "batch.b.add", between = [0, 9] }')


def test_a_study_that_reaches_no_answer_says_so(study):
    results = study('vary = { "batch.b.add" = [1, 2] }')
    assert (results["codes"], results["best"]) == (["study-moves-nothing"], None)


def test_an_answer_that_no_case_moves_is_given_and_has_no_part_in_the_ranking(study):
    failing = LAMPS.replace("[study.s]", '[lamp.m]\nbatch = "c"\nrequired = 900\n[study.s]')
    results = study("vary.lamp.l.factor = [1, 2]", failing)
    best = results["cases"][results["best"]]
    assert (results["compared"], results["governing"]) == (["lamp.l"], "lamp.l")
    assert (best["verdict"], best["answers"]["lamp.m"]["verdict"]) == ("met", "not-met")
