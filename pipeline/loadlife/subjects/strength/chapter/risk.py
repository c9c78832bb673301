"""A failure probability, as parts, ropes, limit states and structures all show it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from loadlife.report.blocks import Answer, Cell, Entry, Limit, Rows, Table
from loadlife.report.figures.marks import Axis, Chart, Line, Rule
from loadlife.report.formatter import Formatter, related
from loadlife.report.presentation import TrackedFigure
from loadlife.subjects.strength.results import Reliability, RiskResult, UnderFittedLaws

LEAST_DRAWN = 1e-12
"""A chart of Pf stops here, unless everything in it is smaller still."""
_RAREST_TOLD = 1e-9  # as "one in so many"


def judged(result: RiskResult) -> Reliability:
    """What the verdict rests on."""
    machine = result.get("by_machine", {}).get(result.get("governing_machine") or "")
    return machine or result.get(result["basis"]) or result["exact"]


def covers(risk: Reliability, result: RiskResult, fmt: Formatter) -> str:
    return fmt(
        f"covers.{risk['covers']}",
        count=fmt.stated(risk["applications"] or 1),
        time=fmt.given(risk["service_time"], result["units"].get("time", "")),
    )


def pf_cell(value: float | None, below: float | None, fmt: Formatter) -> Cell:
    return fmt.pf(below, "<") if value is None else fmt.pf(value)


def answer(where: str, result: RiskResult, rests_on: Sequence[str], fmt: Formatter) -> Answer:
    risk = judged(result)
    pf = pf_cell(risk["failure_probability"], risk["failure_probability_below"], fmt)
    details = []
    if len(result.get("by_machine", {})) > 1 and (machine := result.get("governing_machine")):
        details.append(fmt("answer.worst_machine", machine=machine))
    elif risk["reliability"] is not None:
        details.append(fmt("answer.reliability", r=related(fmt.r(risk["reliability"]))))
    if (chance := risk["failure_probability"]) and _RAREST_TOLD < chance < 0.5:
        details.insert(0, fmt("answer.one_in", count=fmt.stated(float(f"{1 / chance:.2g}"))))
    # The verdict takes the widest bound, which need not be that of the worst estimate.
    risks = [result.get(result["basis"]) or risk, *result.get("by_machine", {}).values()]
    bounds = [each["failure_probability_upper"] for each in risks]
    upper = fmt.pf_upper(max((each for each in bounds if each is not None), default=None))
    # "At most > 0.999" would say nothing.
    if upper.value is not None and not upper.text.startswith(">"):
        details.append(fmt("answer.pf_upper", pf=upper))
    if pf.bound:
        details.append(fmt("answer.only_bound"))
    required = result["required_reliability"]
    return Answer(
        where,
        fmt("question.risk", covers=covers(risk, result, fmt)),
        f"Pf\u00a0{related(pf)}" if pf.value is not None else fmt("answer.no_pf"),
        "; ".join(details),
        fmt("answer.risk_requirement", required=fmt.target(required)) if required else "",
        rests_on,
        Limit("service_risk" if result["in_service"] else "risk", -(pf.value or 0.0)),
    )


def table(result: RiskResult, fmt: Formatter, fitted: UnderFittedLaws | None = None) -> Table:
    rows: list[list[Entry | None]] = []
    for risk in filter(None, (result["exact"], result.get("over_record"), result["in_service"])):
        rows.append(
            [
                covers(risk, result, fmt),
                fmt("method.exact", method=fmt.word("method", risk["method"])),
                pf_cell(risk["failure_probability"], risk["failure_probability_below"], fmt),
                fmt.share(risk["relative_error"] or None),
                fmt.r(risk["reliability"]),
                fmt.decimals(risk["beta"]),
                fmt.pf_upper(risk["failure_probability_upper"]),
                fmt.r(risk["reliability_lower"]),
            ]
        )
        pfs = fitted and {"one-application": fitted["exact"], "applications": fitted["in_service"]}
        if fitted and pfs and (pf := pfs.get(risk["covers"])) is not None:
            laws = ", ".join(fmt.word("law", name) for name in fitted["laws"].values())
            method = fmt("method.fitted", laws=laws)
            rows.append([covers(risk, result, fmt), method, fmt.pf(pf), *[None] * 5])
    return fmt.table("risk", "covers method pf pf_error r beta pf_upper r_lower", rows)


def machines(result: RiskResult, fmt: Formatter) -> Table | None:
    risks = result.get("by_machine", {})
    if len(risks) < 2:
        return None
    rows: Rows = (
        [
            name,
            pf_cell(risk["failure_probability"], risk["failure_probability_below"], fmt),
            fmt.decimals(risk["beta"]),
            fmt.pf_upper(risk["failure_probability_upper"]),
        ]
        for name, risk in sorted(risks.items(), key=lambda it: -(it[1]["failure_probability"] or 0))
    )
    span = covers(judged(result), result, fmt)
    return fmt.table("machine_risks", "machine pf beta pf_upper", rows, covers=span)


def shares(result: RiskResult, fmt: Formatter) -> Table:
    found: Mapping[str, float] = judged(result)["shares"] or result["exact"]["shares"]
    rows: Rows = (
        [variable(name, fmt), fmt.share(share, bar=True)] for name, share in found.items()
    )
    return fmt.table("shares", "variable risk_share", rows, most_rows=10)


def variable(name: str, fmt: Formatter) -> str:
    """The campaign's own keys are translated."""
    return fmt.word("variable", name)


def pf_axis(values: Iterable[float | None], fmt: Formatter) -> Axis:
    known = [value for value in values if value]
    cut = min(known, default=1.0) < LEAST_DRAWN < max(known, default=0.0) / 1000
    top = 1.0 if max(known, default=1.0) > 0.1 else None
    return Axis(fmt.label("pf"), log=True, low=LEAST_DRAWN if cut else None, high=top)


def service_chart(result: RiskResult, fmt: Formatter) -> Chart | None:
    curve, risk = result["service_curve"], result["in_service"]
    if not (curve and risk and any(curve["failure_probability"])):
        return None
    axis = Axis(fmt.label("applications"), log=True)
    if risk["covers"] == "service-time":
        axis = Axis(fmt.label("running"), result["units"]["time"], log=True)
    required = result["required_reliability"]
    allowed = 1 - required if required else None
    return fmt.chart(
        "service_risk",
        axis,
        pf_axis([*curve["failure_probability"], allowed], fmt),
        [
            Line(curve["values"], curve["failure_probability"]),
            Rule("y", allowed, fmt("key.allowed")),
        ],
    )


def followed(result: RiskResult) -> Iterator[TrackedFigure]:
    yield TrackedFigure("failure-probability", judged(result)["failure_probability"])
