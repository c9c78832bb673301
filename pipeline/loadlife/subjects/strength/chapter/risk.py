"""A failure probability, as parts, ropes, limit states and structures all show it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from loadlife.report.blocks import Answer, Cell, Entry, Limit, Rows, Table
from loadlife.report.figures.marks import Axis, Chart, Line, Rule
from loadlife.report.pen import Pen, related
from loadlife.report.presentation import Followed
from loadlife.subjects.strength.results import Linearized, Reliability, RiskResult, UnderFittedLaws

LEAST_DRAWN = 1e-12
"""A chart of Pf stops here, unless everything in it is smaller still."""


def judged(result: RiskResult) -> Reliability:
    """What the verdict rests on."""
    machine = result.get("by_machine", {}).get(result.get("governing_machine") or "")
    return machine or result.get(result["basis"]) or result["exact"]


def covers(risk: Reliability, result: RiskResult, pen: Pen) -> str:
    return pen(
        f"covers.{risk['covers']}",
        count=pen.stated(risk["applications"] or 1),
        time=pen.given(risk["service_time"], result["units"].get("time", "")),
    )


def pf_cell(value: float | None, below: float | None, pen: Pen) -> Cell:
    return pen.pf(below, "<") if value is None else pen.pf(value)


def answer(where: str, result: RiskResult, rests_on: Sequence[str], pen: Pen) -> Answer:
    risk = judged(result)
    pf = pf_cell(risk["failure_probability"], risk["failure_probability_below"], pen)
    details = []
    if len(result.get("by_machine", {})) > 1 and (machine := result.get("governing_machine")):
        details.append(pen("answer.worst_machine", machine=machine))
    elif risk["reliability"] is not None:
        details.append(f"R\u00a0{related(pen.r(risk['reliability']))}")
    # The verdict takes the widest bound, which need not be that of the worst estimate.
    risks = [result.get(result["basis"]) or risk, *result.get("by_machine", {}).values()]
    bounds = [each["failure_probability_upper"] for each in risks]
    upper = pen.pf_upper(max((each for each in bounds if each is not None), default=None))
    # "At most > 0.999" would say nothing.
    if upper.value is not None and not upper.text.startswith(">"):
        details.append(pen("answer.pf_upper", pf=upper))
    if pf.bound:
        details.append(pen("answer.only_bound"))
    required = result["required_reliability"]
    return Answer(
        where,
        pen("question.risk", covers=covers(risk, result, pen)),
        f"Pf\u00a0{related(pf)}" if pf.value is not None else pen("answer.no_pf"),
        "; ".join(details),
        pen("answer.risk_requirement", required=pen.target(required)) if required else "",
        rests_on,
        Limit("service_risk" if result["in_service"] else "risk", -(pf.value or 0.0)),
    )


def table(
    result: RiskResult,
    pen: Pen,
    linearized: Linearized | None = None,
    fitted: UnderFittedLaws | None = None,
) -> Table:
    rows: list[list[Entry | None]] = []
    if linearized:
        pf = linearized["failure_probability"]
        rows.append(
            [
                pen("covers.one-application"),
                pen("method.linearized"),
                pen("no_slope") if pf is None else pen.pf(pf),
                None,
                pen.r(linearized["reliability"]),
                pen.decimals(linearized["beta"]),
                None,
                None,
            ]
        )
    for risk in filter(None, (result["exact"], result.get("over_record"), result["in_service"])):
        rows.append(
            [
                covers(risk, result, pen),
                pen("method.exact", method=pen.word("method", risk["method"])),
                pf_cell(risk["failure_probability"], risk["failure_probability_below"], pen),
                pen.share(risk["relative_error"] or None),
                pen.r(risk["reliability"]),
                pen.decimals(risk["beta"]),
                pen.pf_upper(risk["failure_probability_upper"]),
                pen.r(risk["reliability_lower"]),
            ]
        )
        pfs = fitted and {"one-application": fitted["exact"], "applications": fitted["in_service"]}
        if fitted and pfs and (pf := pfs.get(risk["covers"])) is not None:
            laws = ", ".join(pen.word("law", name) for name in fitted["laws"].values())
            method = pen("method.fitted", laws=laws)
            rows.append([covers(risk, result, pen), method, pen.pf(pf), *[None] * 5])
    return pen.table("risk", "covers method pf pf_error r beta pf_upper r_lower", rows)


def machines(result: RiskResult, pen: Pen) -> Table | None:
    risks = result.get("by_machine", {})
    if len(risks) < 2:
        return None
    rows: Rows = (
        [
            name,
            pf_cell(risk["failure_probability"], risk["failure_probability_below"], pen),
            pen.decimals(risk["beta"]),
            pen.pf_upper(risk["failure_probability_upper"]),
        ]
        for name, risk in sorted(risks.items(), key=lambda it: -(it[1]["failure_probability"] or 0))
    )
    span = covers(judged(result), result, pen)
    return pen.table("machine_risks", "machine pf beta pf_upper", rows, covers=span)


def shares(result: RiskResult, pen: Pen) -> Table:
    found: Mapping[str, float] = judged(result)["shares"] or result["exact"]["shares"]
    rows: Rows = (
        [variable(name, pen), pen.share(share, bar=True)] for name, share in found.items()
    )
    return pen.table("shares", "variable risk_share", rows, most_rows=10)


def variable(name: str, pen: Pen) -> str:
    """The campaign's own keys are translated."""
    return pen.word("variable", name)


def pf_axis(values: Iterable[float | None], pen: Pen) -> Axis:
    known = [value for value in values if value]
    cut = min(known, default=1.0) < LEAST_DRAWN < max(known, default=0.0) / 1000
    top = 1.0 if max(known, default=1.0) > 0.1 else None
    return Axis(pen.label("pf"), log=True, low=LEAST_DRAWN if cut else None, high=top)


def service_chart(result: RiskResult, pen: Pen) -> Chart | None:
    curve, risk = result["service_curve"], result["in_service"]
    if not (curve and risk and any(curve["failure_probability"])):
        return None
    axis = Axis(pen.label("applications"), log=True)
    if risk["covers"] == "service-time":
        axis = Axis(pen.label("running"), result["units"]["time"], log=True)
    required = result["required_reliability"]
    allowed = 1 - required if required else None
    return pen.chart(
        "service_risk",
        axis,
        pf_axis([*curve["failure_probability"], allowed], pen),
        [
            Line(curve["values"], curve["failure_probability"]),
            Rule("y", allowed, pen("key.allowed")),
        ],
    )


def followed(result: RiskResult) -> Iterator[Followed]:
    yield Followed("failure-probability", judged(result)["failure_probability"])
