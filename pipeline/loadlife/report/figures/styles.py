"""How each mark looks, as SVG attributes, so that a figure needs no style sheet."""

from __future__ import annotations

from loadlife.report.figures import marks as m

INK, QUIET, FRAME = "#1c2530", "#56616e", "#8d97a3"
GRID = 'class="grid" stroke="#e7eaee"'
HEAT_SHADES = ("#c3d9ea", "#8db8d8", "#5492c0", "#23659b", "#0a3558")

# Each style has a dash and a marker beside its colour, and the colours suit colour-blind readers.
_COLOURS = ("#14507f", "#d55e00", "#009e73", "#aa4499", "#a67c00", "#3d9bd6")
_DASHES = ("none", "7 3", "2 2.5", "9 2.5 2 2.5", "13 4", "4 4")
_GREY = "#7d8793"


def colour(style: int) -> str:
    return _GREY if style == m.GREY else _COLOURS[style % m.STYLES]


def marker(points: m.Points) -> str:
    """Its id in `markers.html`."""
    return "dot" if points.small else f"m{max(points.style, 0) % m.STYLES}"


def shade(number: int) -> str:
    return f'class="heat h{number}" fill="{HEAT_SHADES[number]}" shape-rendering="crispEdges"'


def attributes(mark: m.Mark) -> str:
    return f'class="{type(mark).__name__.lower()}" {_paint(mark)}'


def _paint(mark: m.Mark) -> str:
    style = getattr(mark, "style", m.GREY)
    own = colour(style)
    match mark:
        case m.Line():
            dash = "none" if style == m.GREY else _DASHES[style % m.STYLES]
            return _stroked(own, 1 if mark.thin else 1.9, dash)
        case m.Whiskers():
            return _stroked(own, 1.4)
        case m.Rule(thin=True):
            return _stroked(FRAME, 0.8, "2 2")
        case m.Rule():
            return _stroked(INK, 1.1, "5 3" if mark.axis == "x" else "11 3 2 3")
        case m.Points(hollow=True):
            return f'fill="#fff" stroke="{own}" stroke-width="1.4"'
        case m.Points():
            return _filled(own, 1, 0.6)
        case m.Band(strong=True):
            return _filled(own, 0.33, 0.6) + ' stroke-opacity=".4"'
        case m.Bars():
            return _filled(own, 0.35, 0.4)
        case m.Density():
            return _filled(own, 0.2, 1)
        case m.Polygons(strong=True):
            return _filled(own, 0.3, 1.3)
        case m.Names():
            return f'fill="{INK if style == m.GREY else own}"'
        case _:
            return f'fill="{own}" fill-opacity=".14"'


def _stroked(paint: str, width: float, dash: str = "none") -> str:
    return (
        f'fill="none" stroke="{paint}" stroke-width="{width}" stroke-dasharray="{dash}" '
        'stroke-linejoin="round"'
    )


def _filled(paint: str, opacity: float, width: float) -> str:
    return (
        f'fill="{paint}" fill-opacity="{opacity}" stroke="{paint}" stroke-width="{width}" '
        'stroke-linejoin="round"'
    )
