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
from loadlife.report.pen import Pen
from loadlife.report.presentation import Followed, Presentation, Sections, Surroundings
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


def answers(where: str, result: LimitStateResult, pen: Pen) -> list[Answer]:
    fields = fields_of(quantity["channel"] for quantity in result["inputs"].values())
    found = [risk.answer(where, result, fields, pen)]
    if size := result["size"]:
        details = [pen("answer.present", size=pen.given(size["current"], size["unit"]))]
        if size["mass_saved"] is not None:
            details.append(mass_change(size["mass_saved"], pen))
        question = pen(
            "question.size",
            solve=risk.variable(size["solve"], pen),
            target=pen.target(size["reliability"]),
            covers=risk.covers(risk.judged(result), result, pen),
        )
        solved = pen.show(_solved(size.get(size["basis"]), size, pen))
        found.append(Answer(where, question, solved, "; ".join(details), rests_on=fields))
    return found


def mass_change(saved: float, pen: Pen) -> str:
    return pen("answer.lighter" if saved >= 0 else "answer.heavier", share=pen.share(abs(saved)))


def part_blocks(part: PartResult, pen: Pen) -> list[Block | None]:
    section = part["section"]
    return [
        *_blocks(part, _section(section, part, pen) if section else None, pen),
        _contour(section, part, pen) if section else None,
        _gauges(part, pen),
        *(_gauge_chart(gauge, part, pen) for gauge in part["gauges"] if gauge["measured"]),
    ]


def rope_blocks(rope: RopeResult, pen: Pen) -> list[Block | None]:
    force = rope["units"]["force"]
    facts = pen.facts(
        "rope",
        dynamic_factor=pen.decimals(rope["dynamic_factor"]),
        peak_tension=pen.amount(rope["peak_tension"], force),
        breaking_force=pen.amount(rope["breaking_force"], force),
    )
    return _blocks(rope, facts, pen)


def limit_state_blocks(result: LimitStateResult, pen: Pen) -> list[Block | None]:
    return _blocks(result, None, pen)


def _blocks(result: LimitStateResult, own: Facts | None, pen: Pen) -> list[Block | None]:
    return [
        risk.table(result, pen, result["linearized"], result.get("fitted_law")),
        risk.machines(result, pen),
        records.worst_loads(result, pen),
        _densities(result, pen),
        _margin(result, pen),
        risk.service_chart(result, pen),
        own,
        *records.peak_blocks(result, pen),
        *_sizing(result, pen),
        _inputs(result, pen),
    ]


def _margin(result: LimitStateResult, pen: Pen) -> Facts:
    linear, unit = result["linearized"], result["units"]["stress"]
    return pen.facts(
        "margin",
        formula=result["formula"] and f"{result['formula']} < 0",
        stress_mean=pen.amount(linear["stress_mean"], unit),
        stress_sd=pen.amount(linear["stress_sd"], unit),
        strength_mean=pen.amount(linear["strength_mean"], unit),
        strength_sd=pen.amount(linear["strength_sd"], unit),
        margin_mean=pen.amount(linear["margin_mean"], unit),
        margin_sd=pen.amount(linear["margin_sd"], unit),
        safety_factor=pen.decimals(result["safety_factor"], 2, "down"),
        required_reliability=pen.target(result["required_reliability"]),
    )


def _in_brief(result: LimitStateResult, pen: Pen) -> Facts:
    one, record, fitted = result["exact"], result.get("over_record"), result.get("fitted_law")
    name, share = next(iter(risk.judged(result)["shares"].items()), ("", None))
    named = name if result["formula"] else risk.variable(name, pen)
    return pen.facts(
        "in_brief",
        safety_factor=pen.decimals(result["safety_factor"], 2, "down"),
        worst_load_at=records.worst_load(result, pen),
        pf_over_record=pen.pf(record["failure_probability"]) if record else None,
        pf_one_load=risk.pf_cell(one["failure_probability"], one["failure_probability_below"], pen),
        pf_fitted_law=pen.pf(fitted["exact"]) if fitted else None,
        greatest_share=f"{named}, {pen.show(pen.share(share))}" if share else None,
    )


def _inputs(result: LimitStateResult, pen: Pen) -> Table:
    shares = dict(risk.judged(result)["shares"] or result["exact"]["shares"])
    # A limit state's names are the user's own.
    named = (lambda name: name) if result["formula"] else (lambda name: risk.variable(name, pen))
    rows: list[list[Entry | None]] = []
    for name, quantity in result["inputs"].items():
        number = pen.amount if quantity["channel"] else pen.given
        about = [pen.word("law", quantity["law"]), quantity["channel"]]
        if most := quantity.get("at_most"):
            about.append(pen("at_most", level=pen.show(pen.amount(most, quantity["unit"]))))
        rows.append(
            [
                named(name),
                ", ".join(filter(None, about)),
                number(quantity["mean"], quantity["unit"]),
                number(quantity["sd"] or None, quantity["unit"]),
                pen.tally(quantity["n"]),
                pen.share(shares.pop(name, None), bar=True),
            ]
        )
    rows += [
        [named(name), None, None, None, None, pen.share(share, bar=True)]
        for name, share in shares.items()
    ]
    return pen.table("inputs", "variable law mean sd samples risk_share", rows)


def _densities(result: LimitStateResult, pen: Pen) -> Chart | None:
    curves, linear, unit = result["densities"], result["linearized"], result["units"]["stress"]
    values = curves["values"]
    if not values:
        return None

    def filled(density: Sequence[float], label: str, style: int) -> list[Mark]:
        return [
            Band(values, [0.0] * len(values), density, style=style),
            Line(values, density, label, style),
        ]

    density = Axis(pen.label("density"), per(unit), low=0)
    if curves["margin"]:
        failure = Span(min(values[0], 0), 0, pen("key.failure"))
        marks: Marks = [failure, *filled(curves["margin"], pen.label("margin"), 0), Rule("x", 0)]
        return pen.chart("margin", Axis(pen.label("margin"), unit), density, marks)
    marks = []
    for label, curve, mean, style in (
        (pen("key.stress"), curves["stress"], linear["stress_mean"], 1),
        (pen("key.strength"), curves["strength"], linear["strength_mean"], 0),
    ):
        marks += filled(curve, label, style) if curve else [Rule("x", mean, label)]
    title = pen.label("force" if unit == result["units"].get("force") else "stress")
    return pen.chart("interference", Axis(title, unit), density, marks)


def _solved(value: float | None, size: SizeResult, pen: Pen) -> Cell:
    """Rounded towards safety: the side on which the curve's Pf is the lower."""
    if value is None:
        return Cell(pen("unreachable"))
    risks = [pf for pf in size["curve"]["exact"] if pf is not None]
    more_is_safer = not risks or risks[-1] <= risks[0]
    return pen.amount(value, size["unit"], 3, "up" if more_is_safer else "down")


def _sizing(result: LimitStateResult, pen: Pen) -> Iterator[Block]:
    size = result["size"]
    if not size:
        return
    curve, solved = size["curve"], risk.variable(size["solve"], pen)
    service = "" if size["basis"] == "exact" else risk.covers(risk.judged(result), result, pen)
    in_service = curve["in_service"] or curve.get("over_record")
    yield pen.chart(
        "sizing",
        Axis(solved, size["unit"]),
        risk.pf_axis(
            [*curve["exact"], *curve["linearized"], *(in_service or []), 1 - size["reliability"]],
            pen,
        ),
        [
            Line(curve["values"], curve["exact"], pen("key.exact")),
            Line(curve["values"], curve["linearized"], pen("key.linearized"), 2),
            Line(curve["values"], in_service, service, 1) if in_service else None,
            Rule("y", 1 - size["reliability"], pen("key.target")),
            Rule("x", size["current"], pen("key.present")),
        ],
    )
    yield pen.facts(
        "sizing",
        solved=solved,
        target=pen.target(size["reliability"]),
        present=pen.given(size["current"], size["unit"]),
        size_linearized=_solved(size["linearized"], size, pen),
        size_exact=_solved(size["exact"], size, pen),
        size_in_service=_solved(size["in_service"], size, pen) if result["in_service"] else None,
        size_over_record=_solved(at, size, pen) if (at := size.get("over_record")) else None,
        covers=service or pen("covers.one-application"),
        mass_saved=pen.share(size["mass_saved"]),
    )
    rows: Rows = (
        [
            risk.variable(name, pen),
            pen.pf(effect["failure_probability"]),
            _solved(effect["value"], size, pen),
        ]
        for name, effect in size["sensitivity"].items()
    )
    yield pen.table(
        "sensitivity", "variable pf_then size_then", rows, factor=size["scatter_factor"]
    )


def _section(section: SectionResult, part: PartResult, pen: Pen) -> Facts:
    units = part["units"]
    sizes = ", ".join(
        f"{risk.variable(name, pen)} {pen.show(pen.given(value, units['length']))}"
        for name, value in section["dimensions"].items()
    )
    return pen.facts(
        "section",
        shape=pen.word("shape", section["shape"]),
        dimensions=sizes,
        area=pen.amount(section["area"], units["area"]),
        theory=pen.word("theory", section["theory"]),
        governing_point=pen.word("location", section["governing_point"]["location"]),
    )


def _contour(section: SectionResult, part: PartResult, pen: Pen) -> Table:
    units = part["units"]
    worst: dict[str, ContourPoint] = {}
    for point in sorted(
        section["contour"],
        key=lambda point: -point["stress_mean"] if point["beta"] is None else point["beta"],
    ):
        worst.setdefault(point["location"], point)
    rows: Rows = (
        [
            pen.word("location", location),
            pen.amount(point["x"], units["length"]),
            pen.amount(point["y"], units["length"]),
            pen.amount(point["stress_mean"], units["stress"]),
            pen.amount(point["stress_sd"], units["stress"]),
            pen.decimals(point["beta"]),
        ]
        for location, point in worst.items()
    )
    return pen.table("contour", "point x y stress_mean stress_sd beta", rows)


def _gauges(part: PartResult, pen: Pen) -> Table:
    unit = part["units"]["stress"]
    rows: Rows = (
        [
            gauge["channel"],
            gauge["at"] and pen.word("location", gauge["at"]),
            pen.word("compared", gauge["compared"]),
            pen.amount(gauge["measured_mean"], unit),
            pen.amount(gauge["calculated_mean"], unit),
            pen.amount(gauge["measured_sd"], unit),
            pen.amount(gauge["calculated_sd"], unit),
            pen.share(gauge["difference"]),
            pen.decimals(gauge["correlation"], 3, "down"),
        ]
        for gauge in part["gauges"]
    )
    columns = (
        "channel point compared measured_mean calculated_mean "
        "measured_sd calculated_sd difference correlation"
    )
    return pen.table("gauges", columns, rows)


def _gauge_chart(gauge: GaugeAgreement, part: PartResult, pen: Pen) -> Chart:
    unit = part["units"]["stress"]
    ends = [min(gauge["measured"]), max(gauge["measured"])]
    return pen.chart(
        "gauge",
        Axis(pen.label("measured_stress"), unit),
        Axis(pen.label("calculated_stress"), unit),
        [
            Line(ends, ends, pen("key.equality"), GREY, thin=True),
            Points(gauge["measured"], gauge["calculated"], small=True),
        ],
        channel=gauge["channel"],
    )


def followed(result: LimitStateResult) -> Iterator[Followed]:
    yield from risk.followed(result)
    if size := result["size"]:
        yield Followed("size", size.get(size["basis"]), size["unit"])


def _presented(blocks: Callable[[Any, Pen], list[Block | None]]) -> Presentation[Any]:
    def sections(result: LimitStateResult, pen: Pen, around: Surroundings) -> Sections:
        found = blocks(result, pen)
        charts = [block for block in found if isinstance(block, Chart)]
        # The one that bears most on the answer: its size, its peaks, its service, or one load.
        titles = [pen(f"figure.{key}") for key in ("sizing", "peaks", "service_risk")]
        lead = next((it for title in titles for it in charts if it.title == title), None)
        lead = lead or next(iter(charts), None)
        details = [block for block in found if block is not lead]
        return Sections([lead, _in_brief(result, pen)], details)

    return Presentation(answers, sections, "strength", followed, lambda pen: [pen.text("strength")])


PART, ROPE, LIMIT_STATE = map(_presented, (part_blocks, rope_blocks, limit_state_blocks))
