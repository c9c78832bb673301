"""Results and calibrated records as pandas DataFrames."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import pandas as pd
import pyarrow as pa

from loadlife import layout
from loadlife.campaign.values import Reference
from loadlife.engine.assembly import gather
from loadlife.engine.job import open_job
from loadlife.engine.loading import load_campaign
from loadlife.engine.results import Results
from loadlife.engine.run import read_records
from loadlife.errors import InputError, suggest
from loadlife.report.sheets import plain_value, sheets_of
from loadlife.store.runs import verdicts_of
from loadlife.subjects.step import Context


def tables(results: Mapping[str, Any] | os.PathLike[str] | str) -> dict[str, pd.DataFrame]:
    """The workbook's tables by name, from what `run` returns, a results.json or its folder.

    Names and column titles are in English whatever the campaign's language.
    """
    found = cast(Results, dict(results if isinstance(results, Mapping) else _read(Path(results))))
    run = found["history"][-1]
    figures = pd.DataFrame(run["figures"], columns=["where", "figure", "gamma", "value", "unit"])
    figures["verdict"] = figures["where"].map(verdicts_of(run))
    figures = figures.rename(columns={"where": "item"}).rename(columns=str.capitalize)
    if "verdicts" not in run:
        # The first release's results lack keys that the chapters print. Its workbook has the rest.
        return {"answers": figures, "figures": figures, "warnings": pd.DataFrame(found["warnings"])}
    found["language"] = "en"
    frames = {
        sheet.key: pd.DataFrame({title: map(plain_value, own) for title, own in sheet.columns})
        for sheet in sheets_of(gather(found))
    }
    return {"warnings": pd.DataFrame(), **frames, "figures": figures}


def samples(
    campaign: os.PathLike[str] | str,
    field: str,
    channels: Sequence[str] | str | None = None,
    workspace: os.PathLike[str] | str | None = None,
    *,
    chunk_rows: int | None = None,
) -> Any:
    """A field table's calibrated channels as a DataFrame, with `time`, `file` and the labels.

    With `chunk_rows` it gives an iterator over DataFrames of that many rows, in flat memory.
    `attrs["units"]` holds each column's unit. New files are stored, and no run is added.
    """
    from loadlife.subjects.field.step.samples import sample_rows

    if chunk_rows is not None and chunk_rows < 1:
        raise InputError(f"chunk_rows is {chunk_rows}", "Give 1 or more, or leave it out.")
    loaded, reference = load_campaign(Path(campaign)), Reference("field", field)
    if reference not in loaded.tables:
        known = [each.name for each in loaded.tables if each.kind == "field"]
        raise InputError(f"there is no [field.{field}]", suggest(field, known), loaded.where())
    with open_job(loaded, None if workspace is None else Path(workspace)) as job:
        read_records(job)
    names = [channels] if isinstance(channels, str) else channels
    blocks = sample_rows(loaded.table(reference), Context(reference, job.state), names)
    return _in_chunks(blocks, chunk_rows) if chunk_rows else _frame(pa.concat_tables(blocks))


def _in_chunks(blocks: Iterator[pa.Table], rows: int) -> Iterator[pd.DataFrame]:
    held: pa.Table | None = None
    given = 0
    for block in blocks:
        held = block if held is None else pa.concat_tables([held, block])
        while len(held) >= rows:
            yield _frame(held.slice(0, rows), given)
            held, given = held.slice(rows), given + rows
    if held is not None and len(held):
        yield _frame(held, given)


def _frame(table: pa.Table, first_row: int = 0) -> pd.DataFrame:
    frame = table.to_pandas()
    frame.index += first_row
    frame.attrs["units"] = {it.name: it.metadata[b"unit"].decode() for it in table.schema}
    return frame


def _read(path: Path) -> Mapping[str, Any]:
    path = path / layout.RESULTS if path.is_dir() else path
    try:
        results: Mapping[str, Any] = json.loads(path.read_bytes())
        if "history" in results and "provenance" in results:
            return results
    except OSError as error:
        cause = f"the results cannot be read: {error.strerror}"
        raise InputError(cause, "Check the path, or run the campaign first.", str(path)) from None
    except (ValueError, TypeError):
        pass
    raise InputError("this is not a results.json", "Name the one in a workspace.", str(path))
