"""A campaign's tables, samples and cycles as Parquet or CSV files, and its figures as pictures."""

from __future__ import annotations

import codecs
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from pkgutil import resolve_name

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from loadlife.engine.answers import subject
from loadlife.engine.assembly import gather
from loadlife.engine.job import Job
from loadlife.engine.kinds import KINDS
from loadlife.engine.model import Campaign
from loadlife.engine.results import Results
from loadlife.engine.run import read_records, run_direct
from loadlife.errors import InputError, suggest
from loadlife.report.figures.files import has_fonts, png_of, svg_of
from loadlife.report.figures.marks import Chart
from loadlife.report.wording import Words
from loadlife.store.files import replacing
from loadlife.subjects.step import Context
from loadlife.tools.frames import tables

_TABLES, _FIGURES = "tables", "figures"
# A spreadsheet runs a cell that starts so. A plain negative number is no formula.
_FORMULA = r"^([=+@\t\r]|-[^0-9.]|-[0-9.]+[^0-9.])"


@dataclass(frozen=True)
class FigureFile:
    chart: Chart
    words: Words
    suffix: str

    def drawn(self) -> bytes:
        if self.suffix == "png":
            return png_of(self.chart, self.words)
        return svg_of(self.chart, self.words).encode()


_Blocks = Callable[[], Iterable[pa.Table]]
Source = tuple[str, str, _Blocks | FigureFile]
"""What it is, its name, and its rows or its picture."""


def gather_sources(job: Job, only: Collection[str]) -> list[Source]:
    """Bring the workspace up to date. The rows are made later, when no lock is held."""
    known = [_TABLES, *(what for kind in KINDS.values() for what in kind.exports), _FIGURES]
    for what in only:
        if what not in known:
            raise InputError(f"there is nothing called {what!r} to export", suggest(what, known))
    wanted, sources = only or known, list[Source]()
    if _TABLES in wanted or _FIGURES in wanted:
        results = run_direct(job).results
        if _TABLES in wanted:
            sources += _tables(results)
        if _FIGURES in wanted:
            # A machine without fonts can still export all else, unless it is asked for figures.
            sources += _figures(results, ("svg", "png") if only or has_fonts() else ("svg",))
    return [*sources, *_rows(job, wanted)]


def write_all(
    campaign: Campaign, sources: Iterable[Source], folder: Path, suffix: str, overwrite: bool
) -> Iterator[tuple[Path, int | None]]:
    """Write `folder/WHAT/NAME.suffix`, and give each path with its number of rows, if any."""
    targets: dict[Path, _Blocks | FigureFile] = {}
    taken: set[str] = set()
    for what, name, content in sources:
        own_suffix = content.suffix if isinstance(content, FigureFile) else suffix
        target = folder / what / f"{_file_name(name)}.{own_suffix}"
        while str(target).casefold() in taken:
            target = target.with_stem(f"{target.stem}_")
        taken.add(str(target).casefold())
        targets[target] = content
    _refuse_to_overwrite(campaign, targets, overwrite)
    for target, content in targets.items():
        if isinstance(content, FigureFile):
            with replacing(target) as unfinished:
                unfinished.write_bytes(content.drawn())
            yield target, None
        elif (first := next(rest := iter(content()), None)) is not None:
            with replacing(target) as unfinished:
                rows = _write(unfinished, suffix, first, rest)
            yield target, rows


def _tables(results: Results) -> Iterator[Source]:
    for name, frame in tables(results).items():
        # A column of numbers with a bound or a word among them is written as text.
        mixed = {title: "string" for title, kind in frame.dtypes.items() if kind == "object"}
        table = pa.Table.from_pandas(frame.astype(mixed), preserve_index=False)
        yield _TABLES, name, partial(list, [table] if len(table) else [])


def _figures(results: Results, suffixes: Iterable[str]) -> Iterator[Source]:
    """Each is named `KIND-NAME-FIGURE`, with a number from the second of that name on."""
    contents, seen = gather(results), Counter[str]()
    for where, blocks in contents.parts():
        for chart in (block for block in blocks if isinstance(block, Chart)):
            name = "-".join(filter(None, [*where.split(".", 1), chart.key or "figure"]))
            seen[name] += 1
            name += f"-{seen[name]}" if seen[name] > 1 else ""
            about = f"{subject(where, contents.fmt)}. " if where in contents.anchors else ""
            titled = replace(chart, title=about + chart.title)
            yield from ((_FIGURES, name, FigureFile(titled, contents.fmt, it)) for it in suffixes)


def _rows(job: Job, wanted: Collection[str]) -> Iterator[Source]:
    listed = [
        (what, reference, rows)
        for reference in job.campaign.tables
        for what, rows in KINDS[reference.kind].exports.items()
        if what in wanted
    ]
    if listed:
        read_records(job)
    for what, reference, rows in listed:
        table, context = job.campaign.table(reference), Context(reference, job.state)
        yield what, reference.name, partial(resolve_name(rows), table, context)


def _file_name(name: str) -> str:
    """A user's name for a table leads nowhere outside the folder."""
    return re.sub(r"[^\w-]", "_", name)[:100] or "_"


def _refuse_to_overwrite(campaign: Campaign, targets: Iterable[Path], overwrite: bool) -> None:
    patterns = (getattr(table, "files", None) or () for table in campaign.tables.values())
    records = {path.resolve() for path in campaign.origin.find(chain.from_iterable(patterns))}
    for target in targets:
        if target.resolve() in records:
            raise InputError("this is one of the records", "Name another folder.", str(target))
        if target.exists() and not overwrite:
            fix = "Name another folder, or add --overwrite."
            raise InputError("this file exists", fix, str(target))


def _write(path: Path, suffix: str, first: pa.Table, rest: Iterator[pa.Table]) -> int:
    as_written = _for_spreadsheets if suffix == "csv" else lambda block: block
    schema, rows = as_written(first).schema, 0
    with path.open("wb") as file:
        if suffix == "csv":
            # Without the mark, Excel reads UTF-8 in the system's code page.
            file.write(codecs.BOM_UTF8)
        opener = pyarrow.csv.CSVWriter if suffix == "csv" else pyarrow.parquet.ParquetWriter
        with opener(file, schema) as writer:
            for block in chain([first], rest):
                writer.write_table(as_written(block))
                rows += len(block)
    return rows


def _for_spreadsheets(block: pa.Table) -> pa.Table:
    """Units go into the titles, a missing number is an empty cell, and text stays text."""
    columns = {}
    for field, column in zip(block.schema, block.columns, strict=True):
        unit = (field.metadata or {}).get(b"unit", b"").decode()
        title = re.sub(_FORMULA, r"'\1", f"{field.name} [{unit}]" if unit else field.name)
        if pa.types.is_floating(field.type):
            columns[title] = pc.if_else(pc.is_nan(column), None, column)
        elif pa.types.is_string(field.type) or pa.types.is_large_string(field.type):
            columns[title] = pc.replace_substring_regex(column, _FORMULA, r"'\1")
        else:
            columns[title] = column
    return pa.table(columns)
