"""How each channel's load is spread, and the distributions that fit it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise

from loadlife.report.blocks import Rows, Table
from loadlife.report.figures.marks import GREY, Axis, Bars, Chart, Line, Points
from loadlife.report.formatter import Formatter
from loadlife.report.wording import per
from loadlife.subjects.field.distribution_results import LoadLaw, LoadLaws
from loadlife.subjects.field.results import (
    ChannelResult,
)

FITS_DRAWN = 3


def distribution(name: str, channel: ChannelResult, fmt: Formatter) -> Iterator[Chart]:
    laws, unit, histogram = channel["laws"], channel["unit"], channel["histogram"]
    if laws and laws["ranked"]:
        yield from _fitted(name, laws, unit, fmt)
    elif channel["sd"] and histogram["share"]:
        bars = Bars(histogram["edges"], histogram["share"], style=GREY)
        yield fmt.chart(
            "histogram", Axis(name, unit), Axis(fmt.label("time_share")), [bars], name=name
        )


def _fitted(name: str, laws: LoadLaws, unit: str, fmt: Formatter) -> Iterator[Chart]:
    best = [(_distribution_name(law, fmt), law) for law in laws["ranked"][:FITS_DRAWN]]
    middles = [(low + high) / 2 for low, high in pairwise(laws["edges"])]
    yield fmt.chart(
        "histogram",
        Axis(name, unit),
        Axis(fmt.label("density"), per(unit), low=0, high=1.25 * max(laws["density"])),
        [
            Bars(laws["edges"], laws["density"], fmt("key.measured"), GREY),
            *(Line(middles, law["density"], label, n) for n, (label, law) in enumerate(best)),
        ],
        name=name,
    )
    ends = [laws["quantiles"][0], laws["quantiles"][-1]]
    margin = (ends[1] - ends[0]) / 3
    fitted = [quantile for _, law in best for quantile in law["quantiles"]]
    yield fmt.chart(
        "quantiles",
        Axis(fmt.label("measured_quantile"), unit),
        # A poor distribution's far tail must not squeeze the rest.
        Axis(
            fmt.label("law_quantile"),
            unit,
            low=ends[0] - margin if min(fitted) < ends[0] - margin else None,
            high=ends[1] + margin if max(fitted) > ends[1] + margin else None,
        ),
        [
            Line(ends, ends, fmt("key.equality"), GREY, thin=True),
            *(
                Points(laws["quantiles"], law["quantiles"], label, n, small=True)
                if n == 0
                else Line(laws["quantiles"], law["quantiles"], label, n, thin=True)
                for n, (label, law) in enumerate(best)
            ),
        ],
        name=name,
    )


def fits_table(channels: Mapping[str, ChannelResult], fmt: Formatter) -> Table:
    fitted = []
    for name, channel in channels.items():
        title, moving = fmt.titled(name, channel["unit"]), channel["moving"]
        fitted.append((title, channel["laws"]))
        if moving:
            condition = fmt("group.moving", condition=moving["condition"])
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
            fmt.tally(place),
            _distribution_name(law, fmt),
            _parameters(law, fmt),
            fmt.decimals(law["bic_above_best"], 1),
            fmt.amount(law["distance"], "", 2),
            fmt.decimals(law["p_value"], 3) if law["p_value"] >= 0.001 else fmt.pf(0.001, "<"),
        ]
        for place, title, law in ranked
    )
    columns = "channel rank law parameters bic distance p_value"
    return fmt.table("load_laws", columns, rows, most_rows=30 if len(ranked) <= 30 else len(fitted))


def _distribution_name(law: LoadLaw, fmt: Formatter) -> str:
    name = fmt.word("law", law["name"])
    return fmt("law_mirrored", law=name) if law.get("mirrored") else name


def _parameters(law: LoadLaw, fmt: Formatter) -> str:
    errors = law.get("standard_errors", {})
    return "; ".join(
        fmt.parameters({key: value})
        + (f" ± {fmt.number(error, 2)}" if (error := errors.get(key)) else "")
        for key, value in law["parameters"].items()
    )
