"""Warnings that come with a less favourable figure. They undermine a verdict only if it fails."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from loadlife.notices import Notice
from loadlife.subjects.strength.maths.correlation import is_normal
from loadlife.subjects.strength.results import GaugeAgreement
from loadlife.subjects.strength.schema.tables import Part, Rope
from loadlife.subjects.strength.step.assessment import Assessment
from loadlife.subjects.strength.step.cases import HOUR, RiskCase
from loadlife.subjects.strength.step.channels import by_field, law_name, view
from loadlife.subjects.strength.step.components import Component
from loadlife.subjects.strength.step.models import part_model, rope_model

_GAUGE_TOLERANCE = 0.15
"""[TB-1 1989] found 12 % between gauges and calculation."""
_USUAL_FILL = 0.5
"""A judgement: round-strand ropes are about half metal."""
# Judgements of what is worth a warning.
_THICK = 0.1  # the rise of the stress at a box's outer face
_OF_NO_CONCERN = 1e-9  # a failure probability
_REVERSED = 0.05  # the share that the other direction adds to the risk
_IMPOSSIBLE = 1e-3  # the chance that a distribution reaches the worst load in as many samples


@dataclass(frozen=True)
class AdverseCase:
    notice: Notice
    added: Callable[[], float]
    """What the less favourable reading adds to the failure probability."""
    warned_elsewhere: bool = False
    """Another table warns of it, so it is repeated only where it decides this one's verdict."""

    @classmethod
    def of(
        cls, notice: Notice, assessment: Assessment, worse: Callable[[], RiskCase]
    ) -> AdverseCase:
        def added() -> float:
            found = worse().solve(assessment.effort.rough)
            return max(found.failure - assessment.governing.judged.estimate.failure, 0.0)

        return cls(notice, added)


def weighed(
    cases: Sequence[AdverseCase], assessment: Assessment, required: float | None
) -> list[Notice]:
    """Where the doubts together would fail the requirement, the greater ones undermine it."""
    failure, added = assessment.governing.judged.estimate.failure, [0.0] * len(cases)
    if required is not None and failure <= 1 - required:
        added = [reading.added() for reading in cases]
    worst, notices = min(failure + sum(added), 1.0), []
    for reading, own in zip(cases, added, strict=True):
        if required and worst > 1 - required and own > 0.1 * max(added):
            values = {**reading.notice.values, "worst": worst}
            notices.append(replace(reading.notice, values=values, undermines="verdict"))
        elif not reading.warned_elsewhere:
            notices.append(reading.notice)
    return notices


def adverse_cases(component: Component, gauges: Sequence[GaugeAgreement]) -> Iterator[AdverseCase]:
    worst, table = component.governing, component.model.table

    def reading(key: str, worse: Callable[[], RiskCase], **values: float | str) -> AdverseCase:
        return AdverseCase.of(Notice(key, values), component, worse)

    if isinstance(table, Rope) and table.fill_factor is None and (table.strength or table.sheave):
        stranded = rope_model(table.model_copy(update={"fill_factor": _USUAL_FILL}))
        yield reading("solid-rope", lambda: replace(worst, model=stranded).judged)
    if isinstance(table, Part):
        strict = replace(worst, model=part_model(table, strictly=True))
        if share := _reversed_share(component):
            yield reading("stress-reverses", lambda: strict.judged, share=share)
        if rise := outer_face_rise(component):
            wall = float(component.stated.means["thickness"])
            yield reading("thick-wall.present", lambda: strict.judged, thickness=wall, rise=rise)
        yield from _buckling(component)
    for gauge in gauges:
        if (difference := gauge["difference"] or 0.0) > _GAUGE_TOLERANCE:
            worse = _as_gauged(worst, gauge)
            yield reading(
                "gauge-disagrees.part", worse, channel=gauge["channel"], difference=difference
            )
    for key, channel in component.model.channels.items():
        if channel.law and (level := _beyond_its_distribution(component, key)) is not None:
            yield reading(
                "law-contradicts-record",
                lambda: _from_peaks(worst),
                law=f"report.law.{law_name(component.measurements, channel)}",
                channel=str(channel.reference),
                level=level,
                unit=channel.unit.symbol,
            )
    case = component.judged
    if case.applications and component.measured:
        yield reading("record-ends.applications", lambda: _from_peaks(worst))
    if case.hours and (names := stated_loads(component)):
        yield reading("load-drawn-once", lambda: _drawn_anew(worst, case.hours or 0), names=names)


def _buckling(component: Component) -> Iterator[AdverseCase]:
    if not (wall := component.slender_wall):
        return
    worst = component.governing
    failure = worst.judged.estimate.failure
    buckled = max(worst.with_buckling().judged.solve(component.effort.rough).failure, failure)
    values: dict[str, float | str] = {"ratio": wall[0], "limit": wall[1], "failure": buckled}
    values["thickness"] = float(component.stated.means["thickness"])
    is_unjudged = component.model.table.required_reliability is None
    misleads = is_unjudged and buckled > max(2 * failure, _OF_NO_CONCERN)
    notice = Notice("slender-wall.present", values, undermines="verdict" if misleads else "")
    yield AdverseCase(notice, lambda: buckled - failure)


def stated_loads(component: Component) -> str:
    """The names of those that scatter from one application to the next."""
    return ", ".join(key for key in component.stated.source_of if component.variable(key).repeats)


def outer_face_rise(component: Component) -> float | None:
    """How far a box's outer face is stressed above Bredt's figure, where that is worth a warning.

    It is the greater rise of those under the mean loads and under high ones.
    """
    bar = component.model.bar
    if not bar or bar.shape != "box" or "torque" not in bar.loads:
        return None
    means = {
        **component.stated.means,
        **(component.worst_rows[0] if component.model.channels else {}),
    }
    laws = {key: it.law for key, it in component.stated.variables.items() if key in bar.loads}
    high = {key: abs(law.mean) + np.array([0, 3]) * law.sd for key, law in laws.items()}
    bredt, outer = (replace(bar, at_outer_face=it).stress(means | high) for it in (False, True))
    rise = float(np.max((outer - bredt) / bredt.clip(1e-300)))
    return rise if rise > _THICK else None


def _reversed_share(component: Component) -> float | None:
    if "stress" not in component.stated.source_of:
        return None
    law, margins = component.variable("stress").law, component.margins
    if not (is_normal(law) or law.name == "uniform"):
        return None
    reversed_beta = (margins.mean[0] + 2 * abs(component.stresses.mean[0])) / margins.sd[0]
    share = np.exp(special.log_ndtr(-reversed_beta) - special.log_ndtr(-margins.betas[0]))
    return float(share) if share > _REVERSED else None


def _as_gauged(component: Component, gauge: GaugeAgreement) -> Callable[[], RiskCase]:
    """Under stresses as high as the gauge reads, which is to have that much less strength."""
    calculated = math.hypot(gauge["calculated_mean"], gauge["calculated_sd"])
    factor = calculated / math.hypot(gauge["measured_mean"], gauge["measured_sd"])
    key = component.stated.resistances[0].key
    own = component.variable(key)
    weaker = replace(own, law=own.law.scaled(min(max(factor, 1e-3), 1.0)))
    return lambda: component.changed(key, weaker).judged


def _beyond_its_distribution(component: Component, key: str) -> float | None:
    """The channel's value at a worst recorded load, if its distribution cannot have made that."""
    variable = component.variable(key)
    count = view(component.measurements, component.model.channels[key]).count
    score = -special.ndtri(_IMPOSSIBLE / count)
    lowest, highest = variable.from_normal(np.array([-score, score]))
    for row in component.worst_rows:
        within = {**row, key: row[key].clip(lowest, highest)}
        if any(severity(row) > severity(within) + 1e-9 for severity in component.severities):
            return float(row[key])
    return None


def _from_peaks(component: Component) -> RiskCase:
    """With the channels as measured, and each application as one of the record's peaks."""
    measured, count = component.with_distribution(None), component.service_table.applications
    record = measured.over_record
    if not (count and record) or len(by_field(component.model.channels)) > 1:
        return record if count and record else measured.judged
    seconds = measured.recorded_seconds * count / measured.recorded_loads
    return RiskCase(measured.under_extremes(seconds, 0.5), component.effort, floors=(record,))


def _drawn_anew(component: Component, hours: float) -> RiskCase:
    """With the stated loads drawn anew at each of the measured peaks."""
    between = component.recorded_seconds / component.recorded_loads
    count = max(hours * HOUR / between, 1.0)
    return RiskCase(component.under_extremes(hours * HOUR / count, 0.5), component.effort, count)
