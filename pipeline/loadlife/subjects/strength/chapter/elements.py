"""A part, a rope or a limit state: stress against strength, and the size for a target."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from loadlife.report.blocks import Answer, Block, Cell, Entry, Facts, Rows, Table, fields_of
from loadlife.report.figures.marks import (
    GREY,
    Axis,
    Band,
    Chart,
    Line,
    Mark,
    Marks,
    Points,
    Rule,
    Span,
)
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections, TrackedFigure
from loadlife.report.wording import per
from loadlife.subjects.strength.chapter import records, risk
from loadlife.subjects.strength.results import (
    ContourPoint,
    GaugeAgreement,
    LimitStateResult,
    PartResult,
    RopeResult,
    SectionResult,
    SizeResult,
)


def answers(where: str, result: LimitStateResult, fmt: Formatter) -> list[Answer]:
    fields = fields_of(quantity["channel"] for quantity in result["inputs"].values())
    found = [risk.answer(where, result, fields, fmt)]
    if size := result["size"]:
        details = [fmt("answer.present", size=fmt.given(size["current"], size["unit"]))]
        if size["mass_saved"] is not None:
            details.append(mass_change(size["mass_saved"], fmt))
        if size.get("set_by_buckling"):
            details.append(fmt("answer.set_by_buckling"))
        question = fmt(
            "question.size",
            solve=risk.variable(size["solve"], fmt),
            target=fmt.target(size["reliability"]),
            covers=risk.covers(risk.judged(result), result, fmt),
        )
        solved = fmt.show(_solved(size.get(size["basis"]), size, fmt))
        found.append(Answer(where, question, solved, "; ".join(details), rests_on=fields))
    return found


def mass_change(saved: float, fmt: Formatter) -> str:
    return fmt("answer.lighter" if saved >= 0 else "answer.heavier", share=fmt.share(abs(saved)))


def part_blocks(part: PartResult, fmt: Formatter) -> list[Block | None]:
    section = part["section"]
    return [
        *_blocks(part, _section(section, part, fmt) if section else None, fmt),
        _contour(section, part, fmt) if section else None,
        _gauges(part, fmt),
        *(_gauge_chart(gauge, part, fmt) for gauge in part["gauges"] if gauge["measured"]),
    ]


def rope_blocks(rope: RopeResult, fmt: Formatter) -> list[Block | None]:
    force = rope["units"]["force"]
    facts = fmt.facts(
        "rope",
        dynamic_factor=fmt.decimals(rope["dynamic_factor"]),
        peak_tension=fmt.amount(rope["peak_tension"], force),
        breaking_force=fmt.amount(rope["breaking_force"], force),
    )
    return _blocks(rope, facts, fmt)


def limit_state_blocks(result: LimitStateResult, fmt: Formatter) -> list[Block | None]:
    return _blocks(result, None, fmt)


def _blocks(result: LimitStateResult, own: Facts | None, fmt: Formatter) -> list[Block | None]:
    return [
        risk.table(result, fmt, result.get("fitted_law")),
        risk.machines(result, fmt),
        records.worst_loads(result, fmt),
        _densities(result, fmt),
        risk.service_chart(result, fmt),
        own,
        *records.peak_blocks(result, fmt),
        *_sizing(result, fmt),
        _inputs(result, fmt),
    ]


def _linearized(result: LimitStateResult, fmt: Formatter) -> Facts:
    linear, unit, size = result["linearized"], result["units"]["stress"], result["size"]
    pf, one = linear["failure_probability"], result["exact"]
    return fmt.facts(
        "margin",
        stress_mean=fmt.amount(linear["stress_mean"], unit),
        stress_sd=fmt.amount(linear["stress_sd"], unit),
        strength_mean=fmt.amount(linear["strength_mean"], unit),
        strength_sd=fmt.amount(linear["strength_sd"], unit),
        margin_mean=fmt.amount(linear["margin_mean"], unit),
        margin_sd=fmt.amount(linear["margin_sd"], unit),
        beta=fmt.decimals(linear["beta"]),
        r=fmt.r(linear["reliability"]),
        pf_linearized=fmt("no_slope") if pf is None else fmt.pf(pf),
        pf_exact=risk.pf_cell(one["failure_probability"], one["failure_probability_below"], fmt),
        size_linearized=_solved(size["linearized"], size, fmt) if size else None,
        size_exact=_solved(size["exact"], size, fmt) if size else None,
    )


def _in_brief(result: LimitStateResult, fmt: Formatter) -> Facts:
    one, record, fitted = result["exact"], result.get("over_record"), result.get("fitted_law")
    name, share = next(iter(risk.judged(result)["shares"].items()), ("", None))
    named = name if result["formula"] else risk.variable(name, fmt)
    return fmt.facts(
        "in_brief",
        formula=result["formula"] and f"{result['formula']} < 0",
        safety_factor=fmt.decimals(result["safety_factor"], 2, "down"),
        worst_load_at=records.worst_load(result, fmt),
        pf_over_record=fmt.pf(record["failure_probability"]) if record else None,
        pf_one_load=risk.pf_cell(one["failure_probability"], one["failure_probability_below"], fmt),
        pf_fitted_law=fmt.pf(fitted["exact"]) if fitted else None,
        greatest_share=f"{named}, {fmt.show(fmt.share(share))}" if share else None,
    )


def _inputs(result: LimitStateResult, fmt: Formatter) -> Table:
    shares = dict(risk.judged(result)["shares"] or result["exact"]["shares"])
    # A limit state's names are the user's own.
    named = (lambda name: name) if result["formula"] else (lambda name: risk.variable(name, fmt))
    rows: list[list[Entry | None]] = []
    for name, quantity in result["inputs"].items():
        number = fmt.amount if quantity["channel"] else fmt.given
        about = [fmt.word("law", quantity["law"]), quantity["channel"]]
        if most := quantity.get("at_most"):
            about.append(fmt("at_most", level=fmt.show(fmt.amount(most, quantity["unit"]))))
        rows.append(
            [
                named(name),
                ", ".join(filter(None, about)),
                number(quantity["mean"], quantity["unit"]),
                number(quantity["sd"] or None, quantity["unit"]),
                fmt.tally(quantity["n"]),
                fmt.share(shares.pop(name, None), bar=True),
            ]
        )
    rows += [
        [named(name), None, None, None, None, fmt.share(share, bar=True)]
        for name, share in shares.items()
    ]
    return fmt.table("inputs", "variable law mean sd samples risk_share", rows)


def _densities(result: LimitStateResult, fmt: Formatter) -> Chart | None:
    curves, linear, unit = result["densities"], result["linearized"], result["units"]["stress"]
    values = curves["values"]
    if not values:
        return None

    def filled(density: Sequence[float], label: str, style: int) -> list[Mark]:
        return [
            Band(values, [0.0] * len(values), density, style=style),
            Line(values, density, label, style),
        ]

    density = Axis(fmt.label("density"), per(unit), low=0)
    if curves["margin"]:
        failure = Span(min(values[0], 0), 0, fmt("key.failure"))
        marks: Marks = [failure, *filled(curves["margin"], fmt.label("margin"), 0), Rule("x", 0)]
        return fmt.chart("margin", Axis(fmt.label("margin"), unit), density, marks)
    marks = []
    for label, curve, mean, style in (
        (fmt("key.stress"), curves["stress"], linear["stress_mean"], 1),
        (fmt("key.strength"), curves["strength"], linear["strength_mean"], 0),
    ):
        marks += filled(curve, label, style) if curve else [Rule("x", mean, label)]
    title = fmt.label("force" if unit == result["units"].get("force") else "stress")
    return fmt.chart("interference", Axis(title, unit), density, marks)


def _solved(value: float | None, size: SizeResult, fmt: Formatter) -> Cell:
    """Rounded towards safety: the side on which the curve's Pf is the lower."""
    if value is None:
        return Cell(fmt("unreachable"))
    risks = [pf for pf in size["curve"]["exact"] if pf is not None]
    more_is_safer = not risks or risks[-1] <= risks[0]
    return fmt.amount(value, size["unit"], 3, "up" if more_is_safer else "down")


def _sizing(result: LimitStateResult, fmt: Formatter) -> Iterator[Block]:
    size = result["size"]
    if not size:
        return
    curve, solved = size["curve"], risk.variable(size["solve"], fmt)
    service = "" if size["basis"] == "exact" else risk.covers(risk.judged(result), result, fmt)
    in_service = curve["in_service"] or curve.get("over_record")
    yield fmt.chart(
        "sizing",
        Axis(solved, size["unit"]),
        risk.pf_axis(
            [*curve["exact"], *(in_service or []), 1 - size["reliability"]],
            fmt,
        ),
        [
            Line(curve["values"], curve["exact"], fmt("key.exact")),
            Line(curve["values"], in_service, service, 1) if in_service else None,
            Rule("y", 1 - size["reliability"], fmt("key.target")),
            Rule("x", size["current"], fmt("key.present")),
        ],
    )
    yield fmt.facts(
        "sizing",
        solved=solved,
        target=fmt.target(size["reliability"]),
        present=fmt.given(size["current"], size["unit"]),
        size_exact=_solved(size["exact"], size, fmt),
        size_in_service=_solved(size["in_service"], size, fmt) if result["in_service"] else None,
        size_over_record=_solved(at, size, fmt) if (at := size.get("over_record")) else None,
        covers=service or fmt("covers.one-application"),
        mass_saved=fmt.share(size["mass_saved"]),
    )
    rows: Rows = (
        [
            risk.variable(name, fmt),
            fmt.pf(effect["failure_probability"]),
            _solved(effect["value"], size, fmt),
        ]
        for name, effect in size["sensitivity"].items()
    )
    yield fmt.table(
        "sensitivity", "variable pf_then size_then", rows, factor=size["scatter_factor"]
    )


def _section(section: SectionResult, part: PartResult, fmt: Formatter) -> Facts:
    units = part["units"]
    sizes = ", ".join(
        f"{risk.variable(name, fmt)} {fmt.show(fmt.given(value, units['length']))}"
        for name, value in section["dimensions"].items()
    )
    return fmt.facts(
        "section",
        shape=fmt.word("shape", section["shape"]),
        dimensions=sizes,
        area=fmt.amount(section["area"], units["area"]),
        theory=fmt.word("theory", section["theory"]),
        governing_point=fmt.word("location", section["governing_point"]["location"]),
    )


def _contour(section: SectionResult, part: PartResult, fmt: Formatter) -> Table:
    units = part["units"]
    worst: dict[str, ContourPoint] = {}
    for point in sorted(
        section["contour"],
        key=lambda point: -point["stress_mean"] if point["beta"] is None else point["beta"],
    ):
        worst.setdefault(point["location"], point)
    rows: Rows = (
        [
            fmt.word("location", location),
            fmt.amount(point["x"], units["length"]),
            fmt.amount(point["y"], units["length"]),
            fmt.amount(point["stress_mean"], units["stress"]),
            fmt.amount(point["stress_sd"], units["stress"]),
            fmt.decimals(point["beta"]),
        ]
        for location, point in worst.items()
    )
    return fmt.table("contour", "point x y stress_mean stress_sd beta", rows)


def _gauges(part: PartResult, fmt: Formatter) -> Table:
    unit = part["units"]["stress"]
    rows: Rows = (
        [
            gauge["channel"],
            gauge["at"] and fmt.word("location", gauge["at"]),
            fmt.word("compared", gauge["compared"]),
            fmt.amount(gauge["measured_mean"], unit),
            fmt.amount(gauge["calculated_mean"], unit),
            fmt.amount(gauge["measured_sd"], unit),
            fmt.amount(gauge["calculated_sd"], unit),
            fmt.share(gauge["difference"]),
            fmt.decimals(gauge["correlation"], 3, "down"),
        ]
        for gauge in part["gauges"]
    )
    columns = (
        "channel point compared measured_mean calculated_mean "
        "measured_sd calculated_sd difference correlation"
    )
    return fmt.table("gauges", columns, rows)


def _gauge_chart(gauge: GaugeAgreement, part: PartResult, fmt: Formatter) -> Chart:
    unit = part["units"]["stress"]
    ends = [min(gauge["measured"]), max(gauge["measured"])]
    return fmt.chart(
        "gauge",
        Axis(fmt.label("measured_stress"), unit),
        Axis(fmt.label("calculated_stress"), unit),
        [
            Line(ends, ends, fmt("key.equality"), GREY, thin=True),
            Points(gauge["measured"], gauge["calculated"], small=True),
        ],
        channel=gauge["channel"],
    )


def followed(result: LimitStateResult) -> Iterator[TrackedFigure]:
    yield from risk.followed(result)
    if size := result["size"]:
        yield TrackedFigure("size", size.get(size["basis"]), size["unit"])


def _presented(blocks: Callable[[Any, Formatter], list[Block | None]]) -> Presentation[Any]:
    def sections(result: LimitStateResult, fmt: Formatter, around: OtherResults) -> Sections:
        found = blocks(result, fmt)
        charts = [block for block in found if isinstance(block, Chart)]
        # The one that bears most on the answer: its size, its peaks, its service, or one load.
        titles = [fmt(f"figure.{key}") for key in ("sizing", "peaks", "service_risk")]
        lead = next((it for title in titles for it in charts if it.title == title), None)
        lead = lead or next(iter(charts), None)
        details = [block for block in found if block is not lead]
        return Sections([lead, _in_brief(result, fmt)], details, [_linearized(result, fmt)])

    return Presentation(answers, sections, "strength", followed, lambda fmt: [fmt.text("strength")])


PART, ROPE, LIMIT_STATE = map(_presented, (part_blocks, rope_blocks, limit_state_blocks))
