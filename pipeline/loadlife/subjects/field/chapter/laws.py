"""How each channel's load is spread, and the laws that fit it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise

from loadlife.report.blocks import Rows, Table
from loadlife.report.figures.marks import GREY, Axis, Bars, Chart, Line, Points
from loadlife.report.pen import Pen
from loadlife.report.wording import per
from loadlife.subjects.field.law_results import LoadLaw, LoadLaws
from loadlife.subjects.field.results import (
    ChannelResult,
)

LAWS_DRAWN = 3


def distribution(name: str, channel: ChannelResult, pen: Pen) -> Iterator[Chart]:
    laws, unit, histogram = channel["laws"], channel["unit"], channel["histogram"]
    if laws and laws["ranked"]:
        yield from _fitted(name, laws, unit, pen)
    elif channel["sd"] and histogram["share"]:
        bars = Bars(histogram["edges"], histogram["share"], style=GREY)
        yield pen.chart(
            "histogram", Axis(name, unit), Axis(pen.label("time_share")), [bars], name=name
        )


def _fitted(name: str, laws: LoadLaws, unit: str, pen: Pen) -> Iterator[Chart]:
    best = [(_law_name(law, pen), law) for law in laws["ranked"][:LAWS_DRAWN]]
    middles = [(low + high) / 2 for low, high in pairwise(laws["edges"])]
    yield pen.chart(
        "histogram",
        Axis(name, unit),
        Axis(pen.label("density"), per(unit), low=0, high=1.25 * max(laws["density"])),
        [
            Bars(laws["edges"], laws["density"], pen("key.measured"), GREY),
            *(Line(middles, law["density"], label, n) for n, (label, law) in enumerate(best)),
        ],
        name=name,
    )
    ends = [laws["quantiles"][0], laws["quantiles"][-1]]
    margin = (ends[1] - ends[0]) / 3
    fitted = [quantile for _, law in best for quantile in law["quantiles"]]
    yield pen.chart(
        "quantiles",
        Axis(pen.label("measured_quantile"), unit),
        # A poor law's far tail must not squeeze the rest.
        Axis(
            pen.label("law_quantile"),
            unit,
            low=ends[0] - margin if min(fitted) < ends[0] - margin else None,
            high=ends[1] + margin if max(fitted) > ends[1] + margin else None,
        ),
        [
            Line(ends, ends, pen("key.equality"), GREY, thin=True),
            *(
                Points(laws["quantiles"], law["quantiles"], label, n, small=True)
                if n == 0
                else Line(laws["quantiles"], law["quantiles"], label, n, thin=True)
                for n, (label, law) in enumerate(best)
            ),
        ],
        name=name,
    )


def laws_table(channels: Mapping[str, ChannelResult], pen: Pen) -> Table:
    fitted = []
    for name, channel in channels.items():
        title, moving = pen.titled(name, channel["unit"]), channel["moving"]
        fitted.append((title, channel["laws"]))
        if moving:
            condition = pen("group.moving", condition=moving["condition"])
            fitted.append((f"{title}, {condition}", moving.get("laws")))
    ranked = [
        (place, title, law)
        for title, laws in fitted
        if laws
        for place, law in enumerate(laws["ranked"], 1)
    ]
    if len(ranked) > 30:
        ranked.sort(key=lambda item: item[0])
    rows: Rows = (
        [
            title,
            pen.tally(place),
            _law_name(law, pen),
            _parameters(law, pen),
            pen.decimals(law["bic_above_best"], 1),
            pen.amount(law["distance"], "", 2),
            pen.decimals(law["p_value"], 3) if law["p_value"] >= 0.001 else pen.pf(0.001, "<"),
        ]
        for place, title, law in ranked
    )
    columns = "channel rank law parameters bic distance p_value"
    return pen.table("load_laws", columns, rows, most_rows=30 if len(ranked) <= 30 else len(fitted))


def _law_name(law: LoadLaw, pen: Pen) -> str:
    name = pen.word("law", law["name"])
    return pen("law_mirrored", law=name) if law.get("mirrored") else name


def _parameters(law: LoadLaw, pen: Pen) -> str:
    errors = law.get("standard_errors", {})
    return "; ".join(
        pen.parameters({key: value})
        + (f" ± {pen.number(error, 2)}" if (error := errors.get(key)) else "")
        for key, value in law["parameters"].items()
    )
