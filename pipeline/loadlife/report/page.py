"""The report as one HTML file that needs no script and fetches nothing."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from loadlife.disk_cache import cache_folder
from loadlife.report.blocks import Block, Cell, Entry, Facts, Table, shared_unit, shown
from loadlife.report.contents import Contents
from loadlife.report.figures.drawing import Drawing, draw
from loadlife.report.figures.marks import Chart
from loadlife.report.formatter import Formatter

FIGURE_BUDGET = 5_000_000
"""Characters of SVG. Figures beyond it are left out, so that any report can be mailed."""
NARROW_COLUMNS = 3
"""A table with more columns than this is restacked on a phone."""
LONGEST_WORD = 30
"""No language of the report has a longer one. What is longer, such as a hash, may wrap."""
_BREAKS = re.compile(r"\S{18,}")


@dataclass(frozen=True)
class PrintedColumn:
    title: str
    unit: str
    numeric: bool


@dataclass
class _TemplateHelper:
    """What the template asks for as it goes."""

    fmt: Formatter
    svg_characters: int = 0

    def draw(self, chart: Chart) -> Drawing | None:
        if self.svg_characters > FIGURE_BUDGET:
            return None
        drawing = draw(chart, self.fmt)
        self.svg_characters += len(drawing.svg)
        return drawing

    def columns(self, table: Table) -> list[PrintedColumn]:
        columns = []
        for n, title in enumerate(table.columns):
            entries = [row[n] for row in table.rows[: table.most_rows]]
            unit = shared_unit(entries)
            numeric = any(
                isinstance(e, Cell) and e.value is not None and not e.bar for e in entries
            )
            columns.append(PrintedColumn(self.fmt.titled(title, unit), unit, numeric))
        return columns

    def text(self, entry: Entry, column: PrintedColumn) -> str:
        return entry.text if isinstance(entry, Cell) and column.unit else self.fmt.show(entry)


def print_page(contents: Contents) -> str:
    return templates().get_template("report.html").render(_tools(contents.fmt), contents=contents)


def print_blocks(blocks: Iterable[Block | None], fmt: Formatter) -> Markup:
    """As the report prints them, for a page that has `report.css` and `markers.html`."""
    macros: Any = templates().get_template("blocks.html").make_module(_tools(fmt))
    return Markup(macros.blocks(blocks))


def _tools(fmt: Formatter) -> dict[str, Any]:
    return {
        "fmt": fmt,
        "printer": _TemplateHelper(fmt),
        "lines": _lines,
        "kind": lambda block: type(block).__name__,
        "breakable": breakable,
        "css_string": _css_string,
        "narrow_columns": NARROW_COLUMNS,
    }


def breakable(text: str) -> Markup:
    """A long name or path may wrap after its separators, but never inside a word."""
    return Markup("<wbr>").join(_BREAKS.sub(_with_breaks, text).split("\0"))


def _with_breaks(name: re.Match[str]) -> str:
    return "\0".join(re.findall(rf"[^_/\\]{{1,{LONGEST_WORD}}}[_/\\]*|[_/\\]+", name[0]))


def _css_string(text: str) -> Markup:
    """All but letters and digits is escaped, so that a user's text stays text."""
    return Markup('"' + "".join(c if c.isalnum() else f"\\{ord(c):06x}" for c in text) + '"')


def _lines(blocks: Iterable[Block | None]) -> Iterator[Sequence[Block]]:
    """Blocks line by line: two half-width ones in a row stand side by side."""
    waiting: list[Block] = []
    for block in shown(blocks):
        half = isinstance(block, Facts) or (isinstance(block, Chart) and not block.wide)
        if waiting and (not half or len(waiting) == 2):
            yield waiting
            waiting = []
        if half:
            waiting.append(block)
        else:
            yield [block]
    if waiting:
        yield waiting


@cache
def templates() -> jinja2.Environment:
    # Jinja checks a compiled template against its source, but not against the settings below.
    folder, key = cache_folder(Path(__file__)), zlib.crc32(Path(__file__).read_bytes())
    return jinja2.Environment(
        bytecode_cache=jinja2.FileSystemBytecodeCache(str(folder), f"%s-{key}.jinja")
        if folder
        else None,
        loader=jinja2.PackageLoader("loadlife.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
