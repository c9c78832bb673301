"""A chart as a file that stands alone, with its titles, its legend and its note."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files

from markupsafe import escape

from loadlife.errors import InputError
from loadlife.report.figures import styles
from loadlife.report.figures.drawing import draw
from loadlife.report.figures.lettering import FONT_PX, letters_in, text_width
from loadlife.report.figures.marks import Chart
from loadlife.report.wording import Words

PNG_ZOOM = 3
"""A figure 16 cm wide then has about 300 dots an inch."""
_PLOT_SIZES = ((540, 300), (760, 260))
_DRAWING_SIZES = ((380, 320), (760, 480))
_LEFT, _MARGIN, _KEY = 62, 14, 32
_FONTS = "Arial, 'Liberation Sans', Helvetica, 'DejaVu Sans', 'Noto Sans', sans-serif"
_RAISED = re.compile("[⁻⁰¹²³⁴-⁹]+")
# XML has no place for these, and a user's name may hold one.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass
class _Page:
    """Filled from the top down."""

    width: int
    y: float = _MARGIN
    parts: list[str] = field(default_factory=list)

    def write(self, text: str, size: float, attributes: str = "", x: float = _MARGIN) -> None:
        for line in textwrap.wrap(text, letters_in(self.width - _MARGIN - x, size)):
            self.y += size * 1.3
            self.parts.append(
                f'<text x="{x:.0f}" y="{self.y - size * 0.3:.0f}" font-size="{size}" {attributes}>'
                f"{escape(line)}</text>"
            )

    def place(self, picture: str, x: float) -> None:
        self.parts.append(f'<g transform="translate({x:.0f} {self.y + 2:.0f})">{picture}</g>')


def svg_of(chart: Chart, words: Words) -> str:
    drawing = draw(chart, words, (_DRAWING_SIZES if chart.to_scale else _PLOT_SIZES)[chart.wide])
    page = _Page(max(drawing.width, _DRAWING_SIZES[0][0]) + _LEFT + 2 * _MARGIN)
    page.write(chart.title, 14, 'font-weight="bold"')
    page.y += 5
    page.write(drawing.y_title, 12)
    page.y += 6
    page.place(drawing.svg, _LEFT)
    page.y += drawing.height + 24
    indent = (drawing.width - text_width(drawing.x_title, 12)) / 2
    page.write(drawing.x_title, 12, x=_LEFT + max(indent, 0))
    page.y += 6
    x, top = float(_MARGIN), page.y
    for key, label in drawing.legend:
        width = _KEY + text_width(label, 12) + 8
        if x + width > page.width - _MARGIN:
            x, top = _MARGIN, page.y
        page.y = top
        page.place(key, x)
        page.write(label, 12, x=x + _KEY)
        x += width
    page.y += 4
    page.write(chart.note, FONT_PX, f'fill="{styles.QUIET}"')
    # Office programs know only the older form of a link.
    body = "".join(page.parts).replace("<use href=", "<use xlink:href=")
    return _document(page.width, round(page.y + _MARGIN), chart.title, _markers() + body)


def png_of(chart: Chart, words: Words) -> bytes:
    if not has_fonts():
        raise InputError(
            "this machine has no font to write a PNG's text in",
            "Install Arial, Liberation Sans or DejaVu Sans, or use the SVG.",
        )
    # Many fonts lack raised digits, and the renderer would set the whole line in another one.
    return _rendered(_RAISED.sub(_as_superscript, svg_of(chart, words)))


def _as_superscript(raised: re.Match[str]) -> str:
    plain = unicodedata.normalize("NFKC", raised[0])
    return f'<tspan baseline-shift="super" font-size="72%">{plain}</tspan>'


def _document(width: int, height: int, title: str, body: str) -> str:
    return _CONTROL.sub(
        " ",
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'font-family="{_FONTS}" font-size="{FONT_PX}" fill="{styles.INK}">'
        f'<title>{escape(title)}</title><rect width="100%" height="100%" fill="#fff"/>'
        f"{body}</svg>\n",
    )


@cache
def _markers() -> str:
    page = files("loadlife.report").joinpath("templates/markers.html").read_text("utf-8")
    return page[page.index("<defs>") : page.rindex("</svg>")]


def _rendered(svg: str) -> bytes:
    import resvg_py

    return bytes(resvg_py.svg_to_bytes(svg_string=svg, zoom=PNG_ZOOM))


@cache
def has_fonts() -> bool:
    """Without one, the renderer leaves all text out and says nothing."""
    blank, lettered = (_rendered(_document(9, 9, "", it)) for it in ("", '<text y="9">A</text>'))
    return blank != lettered
