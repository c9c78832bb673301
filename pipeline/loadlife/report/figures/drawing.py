"""A chart as SVG.

Lines and areas go into an inner picture that stretches to the page's width. Ticks and markers are
placed by percentages outside it, so they keep their size and shape. Titles and the legend are
left to the page, where they can wrap.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from markupsafe import Markup, escape

from loadlife.report.figures import marks as m
from loadlife.report.figures.scales import Scale, fit_scale
from loadlife.report.wording import Words

HEIGHT = 210
WIDE_HEIGHT = 150
GRID = 1000
"""The inner picture is this many units each way."""
HILL_HEIGHT = 0.28
HEAT_SHADES = 5


@dataclass(frozen=True)
class Drawing:
    svg: Markup
    x_title: str
    y_title: str
    legend: list[tuple[Markup, str]]


def draw(chart: m.Chart, words: Words) -> Drawing:
    extents = [_extent(mark) for mark in chart.marks]
    x = fit_scale(chart.x, (value for along, _ in extents for value in along), words)
    y = fit_scale(chart.y, (value for _, up in extents for value in up), words)
    plot = _Plot(x, y, WIDE_HEIGHT if chart.wide else HEIGHT)
    shapes = "".join(plot.shape(mark) for mark in chart.marks)
    markers = "".join(plot.markers(mark) for mark in chart.marks if isinstance(mark, m.Points))
    svg = (
        f'<svg class="plot" height="{plot.height}" role="img" aria-label="{escape(chart.title)}">'
        f'<svg viewBox="0 0 {GRID} {GRID}" preserveAspectRatio="none">{plot.grid()}{shapes}</svg>'
        f'<rect class="frame" width="100%" height="100%"/>{markers}{plot.labels()}</svg>'
    )
    keys = {label: key for mark in chart.marks for label, key in _keys(mark, words) if label}
    legend = [
        (Markup(f'<svg width="26" height="12">{key}</svg>'), label) for label, key in keys.items()
    ]
    return Drawing(Markup(svg), x.title, y.title, legend)


def _extent(mark: m.Mark) -> tuple[m.Values, m.Values]:
    """The values that the two axes must reach."""
    match mark:
        case m.Line() | m.Points():
            return mark.x, mark.y
        case m.Band() | m.Whiskers():
            return mark.x, [*mark.low, *mark.high]
        case m.Bars():
            return mark.edges, [0.0, *mark.heights]
        case m.Hill():
            return mark.x, []
        case m.Rule():
            return ([mark.value], []) if mark.axis == "x" else ([], [mark.value])
        case m.Span():
            return [mark.low, mark.high], []
        case m.Heat():
            return mark.x_edges, mark.y_edges


@dataclass(frozen=True)
class _Plot:
    x: Scale
    y: Scale
    height: int

    def across(self, value: float) -> int:
        return round(GRID * self.x.share(value))

    def down(self, value: float) -> int:
        return round(GRID * (1 - self.y.share(value)))

    def grid(self) -> str:
        upright = "".join(f"M{self.across(value)} 0V{GRID}" for value, _ in self.x.ticks)
        level = "".join(f"M0 {self.down(value)}H{GRID}" for value, _ in self.y.ticks)
        return _path("grid", upright + level)

    def labels(self) -> str:
        below = "".join(
            f'<text x="{self.across(value) / 10}%" y="{self.height + 15}">{escape(text)}</text>'
            for value, text in self.x.ticks
        )
        beside = "".join(
            f'<text x="-5" y="{self._pixels(value) + 4:.0f}">{escape(text)}</text>'
            for value, text in self.y.ticks
        )
        return f'<g class="below">{below}</g><g class="beside">{beside}</g>'

    def markers(self, points: m.Points) -> str:
        places = dict.fromkeys(
            f'<use href="#{_marker(points)}" x="{self.across(x) / 10}%" y="{self._pixels(y):.1f}"/>'
            for run in _runs(points.x, points.y)
            for x, y in run
            if self.x.holds(x) and self.y.holds(y)
        )
        return f'<g class="{_classes(points)}">{"".join(places)}</g>'

    def shape(self, mark: m.Mark) -> str:
        if isinstance(mark, m.Points):
            return ""
        if isinstance(mark, m.Heat):
            return self._heat(mark)
        return _path(_classes(mark), "".join(self._outline(mark)))

    def _outline(self, mark: m.Mark) -> Iterator[str]:
        match mark:
            case m.Line():
                yield from map(self._through, _runs(mark.x, mark.y))
            case m.Band():
                for run in _runs(mark.x, mark.low, mark.high):
                    there = [(x, high) for x, _, high in run]
                    yield self._through(there + [(x, low) for x, low, _ in reversed(run)]) + "z"
            case m.Whiskers():
                for run in _runs(mark.x, mark.low, mark.high):
                    yield from (self._through([(x, low), (x, high)]) for x, low, high in run)
            case m.Bars():
                bars = zip(pairwise(mark.edges), mark.heights, strict=True)
                yield from (self._box(*ends, 0.0, height) for ends, height in bars if height)
            case m.Hill() if any(mark.density):
                yield self._hill(mark)
            case m.Rule(axis="x") if mark.value is not None:
                yield f"M{self.across(mark.value)} 0V{GRID}"
            case m.Rule() if mark.value is not None:
                yield f"M0 {self.down(mark.value)}H{GRID}"
            case m.Span():
                yield f"M{self.across(mark.low)} 0V{GRID}H{self.across(mark.high)}V0z"

    def _through(self, points: Iterable[Sequence[float]]) -> str:
        places = (f"{self.across(x)} {self.down(y)}" for x, y in points)
        return "M" + " ".join(place for place, _ in groupby(places))

    def _box(self, left: float, right: float, low: float, high: float) -> str:
        bottom = self.down(low)
        return f"M{self.across(left)} {bottom}V{self.down(high)}H{self.across(right)}V{bottom}z"

    def _hill(self, hill: m.Hill) -> str:
        scale = GRID * HILL_HEIGHT / max(hill.density)
        ridge = " ".join(
            f"{self.across(x)} {round(GRID - scale * density)}"
            for x, density in zip(hill.x, hill.density, strict=True)
        )
        return f"M{self.across(hill.x[0])} {GRID} {ridge}V{GRID}z"

    def _heat(self, heat: m.Heat) -> str:
        limits = _shade_limits(heat)
        shades = ["" for _ in limits]
        for x_ends, column in zip(pairwise(heat.x_edges), heat.counts, strict=True):
            for y_ends, count in zip(pairwise(heat.y_edges), column, strict=True):
                if count > 0:
                    shade = next(n for n, limit in enumerate(limits) if count <= limit)
                    shades[shade] += self._box(*x_ends, *y_ends)
        return "".join(_path(_shade(n, limits), boxes) for n, boxes in enumerate(shades))

    def _pixels(self, value: float) -> float:
        return self.height * (1 - self.y.share(value))


def _runs(*columns: m.Values) -> Iterator[list[tuple[float, ...]]]:
    """The stretches in which every column has a value."""
    for whole, rows in groupby(zip(*columns, strict=True), lambda row: None not in row):
        if whole:
            yield list(rows)


def _path(classes: str, outline: str) -> str:
    return f'<path class="{classes}" d="{outline}"/>' if outline else ""


def _classes(mark: m.Mark) -> str:
    names = [type(mark).__name__.lower()]
    if not isinstance(mark, m.Rule | m.Span | m.Heat):
        names.append("grey" if mark.style == m.GREY else f"s{mark.style % m.STYLES}")
    if isinstance(mark, m.Rule):
        names.append(mark.axis)
    names += [flag for flag in ("thin", "strong", "hollow") if getattr(mark, flag, False)]
    return " ".join(names)


def _marker(points: m.Points) -> str:
    return "dot" if points.small else f"m{max(points.style, 0) % m.STYLES}"


def _shade_limits(heat: m.Heat) -> list[float]:
    """The largest count of each shade: powers of ten."""
    most = max((count for column in heat.counts for count in column), default=0.0)
    top = math.ceil(math.log10(max(most, 1.0)))
    stride = math.ceil((top + 1) / HEAT_SHADES)
    return [10.0**exponent for exponent in range(top % stride, top + 1, stride)]


def _shade(position: int, limits: Sequence[float]) -> str:
    return f"heat h{round((HEAT_SHADES - 1) * (position + 1) / len(limits) - 0.4)}"


def _keys(mark: m.Mark, words: Words) -> Iterator[tuple[str, str]]:
    """The legend's entries for a mark: each a label and a small picture."""
    patch = "M3 1h20v10H3z"
    match mark:
        case m.Heat():
            limits = _shade_limits(mark)
            for n, limit in enumerate(limits):
                unit = f" {mark.label}" if limit == limits[-1] else ""
                yield f"≤ {words.stated(limit)}{unit}", _path(_shade(n, limits), patch)
        case m.Points():
            use = f'<use href="#{_marker(mark)}" x="13" y="6"/>'
            yield mark.label, f'<g class="{_classes(mark)}">{use}</g>'
        case m.Rule(value=None):
            return
        case m.Whiskers():
            yield mark.label, _path(_classes(mark), "M13 0v12")
        case m.Line() | m.Rule():
            yield mark.label, _path(_classes(mark), "M0 6h26")
        case _:
            yield mark.label, _path(_classes(mark), patch)
