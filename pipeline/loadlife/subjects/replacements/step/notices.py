"""What a reader of the lives from replacement records must be told."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from loadlife.campaign.changes import Key
from loadlife.notices import Notice
from loadlife.subjects.replacements.maths.fit import Family, LifeRecords
from loadlife.subjects.replacements.maths.screening import column_effects, early_removals
from loadlife.subjects.replacements.results import FailureMode, ReplacementsResult
from loadlife.subjects.replacements.step.distributions import FittedLives
from loadlife.subjects.replacements.step.records import ReplacementRecords
from loadlife.subjects.rows import listed

# Judgements of what is worth a reader's attention; no figure depends on them.
_FEW_FAILURES = 10
_CLEARLY_BETTER = 2.0
"""In log-likelihood: one distribution is then over seven times as likely as the other."""
_BEYOND_RECORDS = 1.5


def notices_of(
    result: ReplacementsResult,
    records: LifeRecords,
    fitted: FittedLives,
    meets_requirement: Callable[[], bool],
) -> Iterator[Notice]:
    """`meets_requirement` says whether the records meet the named hinge table's."""
    if result["no_fit"]:
        yield Notice(f"no-life-fit.{'bound-only' if fitted.bound else result['no_fit']}")
    elif records.failures:
        yield from _about_fit(result, records, fitted)
        yield from _about_family(result, fitted)
    yield from _about_policy(result, fitted)
    yield from _about_forecasts(result, meets_requirement)


def column_notices(found: ReplacementRecords, fitted: FittedLives) -> Iterator[Notice]:
    """Hold each unused column against the parts' residuals under the fitted distribution."""
    if fitted.part and found.parts and found.conditions:
        yield from (it.notice() for it in early_removals(found.parts, found.conditions))
        for finding in column_effects(found.parts, found.conditions, fitted.part):
            if finding.column.numbers is None and found.parts.failed.all() and not found.modes:
                # With no survivor to lack one, a cause looks like any other label.
                yield Notice("life-column-unused.mode", {"column": finding.column.name})
            choice: dict[Key, object] = {"where": {finding.column.name: finding.worst}}
            is_a_value = (
                finding.worst and len(set(finding.column.texts)) == finding.groups.max() + 1
            )
            yield replace(finding.notice(), alternative=choice) if is_a_value else finding.notice()


def _about_fit(
    result: ReplacementsResult, records: LifeRecords, fitted: FittedLives
) -> Iterator[Notice]:
    if records.failures == 1 and not fitted.bound:
        yield Notice("few-failures.one")
    elif records.failures < _FEW_FAILURES:
        yield Notice("few-failures", {"count": records.failures})
    if constant := [name for name, mode in fitted.modes.items() if mode["constant_risk"]]:
        yield Notice("mode-not-fitted", listed(constant))
    unit = result["units"]["time"]
    answers = [life["value"] or 0.0 for life in result["gamma_life"].values()]
    answers.append((result["policy"]["interval"] or 0.0) if result["policy"] else 0.0)
    if max(answers) > _BEYOND_RECORDS * (oldest := float(records.ages.max())):
        yield Notice("beyond-oldest-part", {"age": oldest, "unit": unit})
    if min(answer for answer in answers if answer) < (youngest := float(records.entry.min())):
        yield Notice("before-youngest-entry", {"age": youngest, "unit": unit})


def _about_family(result: ReplacementsResult, fitted: FittedLives) -> Iterator[Notice]:
    if assumed := result.get("assumed_shape"):
        own = fitted.own_shape
        if own and own["lower"] and own["upper"] and not own["lower"] <= assumed <= own["upper"]:
            values = {"assumed": assumed, "lower": own["lower"], "upper": own["upper"]}
            yield Notice("shape-contradicted", values, undermines="answers")
        return
    other: Family = "lognormal" if result["law"] == "weibull" else "weibull"
    gain, shorter = 0.0, False
    for fits in _fitted(result, fitted):
        if (used := fits[result["law"]]) and (rival := fits[other]):
            gain += (rival["log_likelihood"] or 0.0) - (used["log_likelihood"] or 0.0)
            # The life that the report leads with is that of the highest percentage.
            gamma = max(used["gamma_life"], key=float)
            own_life, rival_life = (fit["gamma_life"][gamma]["value"] for fit in (used, rival))
            shorter |= (rival_life or 0.0) < (own_life or 0.0)
    if gain > _CLEARLY_BETTER:
        yield Notice(
            "other-law-fits-better", {"law": other}, undermines="answers" if shorter else ""
        )


def _fitted(
    result: ReplacementsResult, fitted: FittedLives
) -> list[FailureMode | ReplacementsResult]:
    """Whatever holds the fits that the answers come from."""
    return [*fitted.modes.values()] or [result]


def _about_policy(result: ReplacementsResult, fitted: FittedLives) -> Iterator[Notice]:
    if (policy := result["policy"]) is None:
        return
    shapes = (
        fit["parameters"]["shape"] for it in _fitted(result, fitted) if (fit := it["weibull"])
    )
    proven = any((shape["lower"] or 0.0) > 1 for shape in shapes)
    if policy["no_interval"]:
        yield Notice(f"run-to-failure.{policy['no_interval']}")
    elif result["failures"] and not proven and not fitted.bound:
        yield Notice("wear-out-unproven")


def _about_forecasts(
    result: ReplacementsResult, meets_requirement: Callable[[], bool]
) -> Iterator[Notice]:
    seen, hinge, fleet = result["failures"], result["hinge"] or "", result.get("fleet") or ""
    if (check := result["forecast_check"]) and check["verdict"] != "agrees":
        in_doubt = check["verdict"] == "field-shorter" and not meets_requirement()
        yield Notice(
            f"forecast-misleads.{check['verdict']}",
            {"seen": seen, "expected": check["expected_failures"], "hinge": hinge},
            also=(f"hinge.{hinge}",) if in_doubt else (),
        )
    if (check := result.get("inspections_check")) and check["verdict"] != "agrees":
        yield Notice(
            f"inspections-mislead.{check['verdict']}",
            {"seen": seen, "expected": check["expected_failures"], "fleet": fleet},
            also=(f"fleet.{fleet}",) if check["verdict"] == "field-shorter" else (),
        )
