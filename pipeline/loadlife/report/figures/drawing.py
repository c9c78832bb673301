"""A chart as SVG.

On a page, lines and areas go into an inner picture that stretches to the page's width. Ticks and
markers are placed by percentages outside it, so they keep their size and shape. Titles and the
legend are left to the page, where they can wrap. For a file, all is drawn at a fixed size.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from markupsafe import Markup, escape

from loadlife.report.figures import lettering, styles
from loadlife.report.figures import marks as m
from loadlife.report.figures.scales import Scale, fit_scale, to_scale
from loadlife.report.wording import Words

HEIGHT = 190
WIDE_HEIGHT = 150
WIDE_DRAWING_HEIGHT = 330
ROW_HEIGHT = 27
PRINTED_WIDTHS = (300, 680)
"""Of a half and a whole line, in pixels at the screen's size of type."""
GRID = 1000
"""The inner picture is this many units each way."""
DENSITY_HEIGHT = 0.28


@dataclass(frozen=True)
class Drawing:
    svg: Markup
    x_title: str
    y_title: str
    legend: list[tuple[Markup, str]]
    """Each key is 26 by 12 pixels."""
    width: int
    height: int


def draw(chart: m.Chart, words: Words, size: tuple[int, int] | None = None) -> Drawing:
    """`size` is the greatest width and height of a plot that does not stretch, in pixels."""
    plot = _plot(chart, words, size)
    shapes = plot.grid() + "".join(plot.shape(mark) for mark in chart.marks)
    markers = "".join(plot.markers(mark) for mark in chart.marks if isinstance(mark, m.Points))
    frame = f'fill="none" stroke="{"none" if chart.x.hidden else styles.FRAME}"'
    if size:
        box = f'width="{plot.width}" height="{plot.height}"'
        opening, closing = f"<g><svg {box}>{shapes}</svg><rect {box} {frame}/>", "</g>"
    else:
        box = f'height="{plot.height}" style="--height:{plot.height}px"'
        if chart.to_scale:
            box = f'style="aspect-ratio:{plot.width}/{plot.height};max-width:{plot.width}px"'
        opening, closing = (
            f'<svg class="plot" {box} role="img" aria-label="{escape(chart.title)}">'
            f'<svg viewBox="0 0 {GRID} {GRID}" preserveAspectRatio="none">{shapes}</svg>'
            f'<rect width="100%" height="100%" {frame}/>',
            "</svg>",
        )
    svg = opening + markers + plot.ticks(bool(chart.y.names)) + plot.names(chart.marks) + closing
    keys = {label: key for mark in chart.marks for label, key in _keys(mark, words) if label}
    legend = [(Markup(key), label) for label, key in keys.items()]
    return Drawing(Markup(svg), plot.x.title, plot.y.title, legend, plot.width, plot.height)


def _plot(chart: m.Chart, words: Words, size: tuple[int, int] | None) -> _Plot:
    extents = [_extent(mark) for mark in chart.marks]
    across = [value for along, _ in extents for value in along]
    upwards = [value for _, up in extents for value in up]
    heights = (HEIGHT, WIDE_DRAWING_HEIGHT if chart.to_scale else WIDE_HEIGHT)
    width, height = size or (PRINTED_WIDTHS[chart.wide], heights[chart.wide])
    if chart.to_scale:
        x, y = to_scale(chart.x, across, chart.y, upwards, words)
        pixels = min(width / (x.high - x.low), height / (y.high - y.low))
        width, height = round(pixels * (x.high - x.low)), round(pixels * (y.high - y.low))
    else:
        x, y = fit_scale(chart.x, across, words), fit_scale(chart.y, upwards, words)
    if chart.y.names:
        height = ROW_HEIGHT * len(chart.y.names)
        most = lettering.letters_in(width)
        cut = [(row, it if len(it) <= most else it[: most - 1] + "…") for row, it in y.ticks]
        y = replace(y, ticks=cut)
    return _Plot(x, y, width, height, fixed=bool(size))


def _extent(mark: m.Mark) -> tuple[m.Values, m.Values]:
    """The values that the two axes must reach."""
    match mark:
        case m.Line() | m.Points() | m.Polygons() | m.Names():
            return mark.x, mark.y
        case m.Whiskers(level=True):
            return [*mark.low, *mark.high], mark.x
        case m.Band() | m.Whiskers():
            return mark.x, [*mark.low, *mark.high]
        case m.Bars():
            return mark.edges, [0.0, *mark.heights]
        case m.Density():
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
    width: int
    height: int
    fixed: bool

    def across(self, value: float) -> str:
        """In the inner picture, like `down`."""
        return self._inner(self.x.share(value), self.width)

    def down(self, value: float) -> str:
        return self._inner(1 - self.y.share(value), self.height)

    def _inner(self, share: float, pixels: int) -> str:
        return f"{round(pixels * share, 1):g}" if self.fixed else str(round(GRID * share))

    @property
    def _right(self) -> str:
        return self._inner(1, self.width)

    @property
    def _bottom(self) -> str:
        return self._inner(1, self.height)

    def _at(self, across: float, up: float) -> str:
        """The attributes of a place outside the inner picture, from its shares of the axes."""
        if self.fixed:
            return f'x="{self.width * across:.1f}" y="{self.height * (1 - up):.1f}"'
        return f'x="{100 * across:.1f}%" y="{100 * (1 - up):.1f}%"'

    def grid(self) -> str:
        upright = "".join(f"M{self.across(value)} 0V{self._bottom}" for value, _ in self.x.ticks)
        level = "".join(f"M0 {self.down(value)}H{self._right}" for value, _ in self.y.ticks)
        return _path(styles.GRID, upright + level)

    def ticks(self, named_rows: bool) -> str:
        """A row's name stands inside the frame, above its line."""
        below = "".join(
            f'<text {self._at(self.x.share(value), 0)} dy="15">{escape(text)}</text>'
            for value, text in self.x.ticks
        )
        shift, anchor = ('dx="5" dy="-7"', "start") if named_rows else ('dx="-5" dy="4"', "end")
        beside = "".join(
            f"<text {self._at(0, self.y.share(value))} {shift}>{escape(text)}</text>"
            for value, text in self.y.ticks
        )
        return (
            f'<g fill="{styles.QUIET}" text-anchor="middle">{below}</g>'
            f'<g fill="{styles.QUIET}" text-anchor="{anchor}">{beside}</g>'
        )

    def markers(self, points: m.Points) -> str:
        places = dict.fromkeys(
            f'<use href="#{styles.marker(points)}" {self._at(self.x.share(x), self.y.share(y))}/>'
            for run in _runs(points.x, points.y)
            for x, y in run
            if self.x.holds(x) and self.y.holds(y)
        )
        return f"<g {styles.attributes(points)}>{''.join(places)}</g>"

    def names(self, marks: Sequence[m.Mark]) -> str:
        named = [
            (mark, x, y, text)
            for mark in marks
            if isinstance(mark, m.Names)
            for x, y, text in zip(mark.x, mark.y, mark.texts, strict=True)
            if self.x.holds(x) and self.y.holds(y)
        ]
        if not named:
            return ""
        offsets = lettering.offsets(
            [self._pixel(x, y) for _, x, y, _ in named],
            [text for *_, text in named],
            list(self._ink(marks)),
            (self.width, self.height),
        )
        words = []
        for (mark, x, y, text), it in zip(named, offsets, strict=True):
            leader = f'<path d="M0 0L{it.across} {it.down}" stroke="{styles.QUIET}" opacity=".6"/>'
            words.append(
                f'<svg {self._at(self.x.share(x), self.y.share(y))} overflow="visible">'
                f'{leader if it.far else ""}<text x="{it.across}" y="{it.down + 4}" '
                f'text-anchor="{it.anchor}" {styles.attributes(mark)}>{escape(text)}</text></svg>'
            )
        return "".join(words)

    def _pixel(self, x: float, y: float) -> lettering.Pixel:
        return self.width * self.x.share(x), self.height * (1 - self.y.share(y))

    def _ink(self, marks: Sequence[m.Mark]) -> Iterator[lettering.Pixel]:
        """Points some pixels apart along the bold outlines, which words should keep off."""
        for mark in marks:
            if isinstance(mark, m.Line | m.Polygons) and getattr(mark, "strong", True):
                for run in _runs(mark.x, mark.y):
                    for start, end in pairwise(self._pixel(x, y) for x, y in run):
                        steps = min(math.ceil(math.dist(start, end) / 5), GRID)
                        (x, y), across, down = start, end[0] - start[0], end[1] - start[1]
                        for step in range(steps):
                            yield x + across * step / steps, y + down * step / steps

    def shape(self, mark: m.Mark) -> str:
        if isinstance(mark, m.Points | m.Names):
            return ""
        if isinstance(mark, m.Heat):
            return self._heat(mark)
        return _path(styles.attributes(mark), "".join(self._outline(mark)))

    def _outline(self, mark: m.Mark) -> Iterator[str]:
        match mark:
            case m.Line():
                yield from map(self._through, _runs(mark.x, mark.y))
            case m.Band():
                for run in _runs(mark.x, mark.low, mark.high):
                    there = [(x, high) for x, _, high in run]
                    yield self._through(there + [(x, low) for x, low, _ in reversed(run)]) + "z"
            case m.Polygons():
                yield from (self._through(run) + "z" for run in _runs(mark.x, mark.y))
            case m.Whiskers():
                yield from self._whiskers(mark)
            case m.Bars():
                bars = zip(pairwise(mark.edges), mark.heights, strict=True)
                yield from (self._box(*ends, 0.0, height) for ends, height in bars if height)
            case m.Density() if any(mark.density):
                yield self._density(mark)
            case m.Rule(axis="x") if mark.value is not None:
                yield f"M{self.across(mark.value)} 0V{self._bottom}"
            case m.Rule() if mark.value is not None:
                yield f"M0 {self.down(mark.value)}H{self._right}"
            case m.Span():
                yield f"M{self.across(mark.low)} 0V{self._bottom}H{self.across(mark.high)}V0z"

    def _whiskers(self, mark: m.Whiskers) -> Iterator[str]:
        for run in _runs(mark.x, mark.low, mark.high):
            for at, *ends in run:
                yield self._through((end, at) if mark.level else (at, end) for end in ends)

    def _through(self, points: Iterable[Sequence[float]]) -> str:
        places = (f"{self.across(x)} {self.down(y)}" for x, y in points)
        return "M" + " ".join(place for place, _ in groupby(places))

    def _box(self, left: float, right: float, low: float, high: float) -> str:
        bottom = self.down(low)
        return f"M{self.across(left)} {bottom}V{self.down(high)}H{self.across(right)}V{bottom}z"

    def _density(self, curve: m.Density) -> str:
        scale = DENSITY_HEIGHT / max(curve.density)
        ridge = " ".join(
            f"{self.across(x)} {self._inner(1 - scale * density, self.height)}"
            for x, density in zip(curve.x, curve.density, strict=True)
        )
        return f"M{self.across(curve.x[0])} {self._bottom} {ridge}V{self._bottom}z"

    def _heat(self, heat: m.Heat) -> str:
        limits = _shade_limits(heat)
        shades = ["" for _ in limits]
        for x_ends, column in zip(pairwise(heat.x_edges), heat.counts, strict=True):
            for y_ends, count in zip(pairwise(heat.y_edges), column, strict=True):
                if count > 0:
                    shade = next(n for n, limit in enumerate(limits) if count <= limit)
                    shades[shade] += self._box(*x_ends, *y_ends)
        return "".join(_path(_shade(n, limits), boxes) for n, boxes in enumerate(shades))


def _runs(*columns: m.Values) -> Iterator[list[tuple[float, ...]]]:
    """The stretches in which every column has a value."""
    for whole, rows in groupby(zip(*columns, strict=True), lambda row: None not in row):
        if whole:
            yield list(rows)


def _path(attributes: str, outline: str) -> str:
    return f'<path {attributes} d="{outline}"/>' if outline else ""


def _shade_limits(heat: m.Heat) -> list[float]:
    """The largest count of each shade: powers of ten."""
    most = max((count for column in heat.counts for count in column), default=0.0)
    top = math.ceil(math.log10(max(most, 1.0)))
    stride = math.ceil((top + 1) / len(styles.HEAT_SHADES))
    return [10.0**exponent for exponent in range(top % stride, top + 1, stride)]


def _shade(position: int, limits: Sequence[float]) -> str:
    return styles.shade(round((len(styles.HEAT_SHADES) - 1) * (position + 1) / len(limits) - 0.4))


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
            use = f'<use href="#{styles.marker(mark)}" x="13" y="6"/>'
            yield mark.label, f"<g {styles.attributes(mark)}>{use}</g>"
        case m.Rule(value=None) | m.Names():
            return
        case m.Whiskers(level=False):
            yield mark.label, _path(styles.attributes(mark), "M13 0v12")
        case m.Line() | m.Rule() | m.Whiskers():
            yield mark.label, _path(styles.attributes(mark), "M0 6h26")
        case _:
            yield mark.label, _path(styles.attributes(mark), patch)
