"""Find and remove what no kept run needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from loadlife.engine.job import Job
from loadlife.engine.loading import load_campaign
from loadlife.errors import InputError
from loadlife.store.runs import InputFile


@dataclass(frozen=True)
class Surplus:
    runs: list[int]
    files: list[Path]
    bytes: int


def find_surplus(job: Job, keep: int | None) -> Surplus:
    """Damaged runs, runs before the newest `keep`, and stored data that the others do not use."""
    from loadlife.store import pyramids, tables

    numbers = job.history.numbers()
    whole = {
        number: provenance
        for number in numbers
        if (run := job.history.read(number)) and (provenance := run.provenance())
    }
    if numbers and numbers[-1] not in whole:
        raise InputError(
            "the latest run's record is damaged, so what it needs is not known",
            "Run the campaign first.",
            str(job.history.folder(numbers[-1])),
        )
    kept = list(whole)[-keep:] if keep else list(whole)
    needed = {file["hash"] for number in kept for file in whole[number]["inputs"]}
    stored_tables = tables.folder(job.workspace.root).glob("*.parquet")
    files = job.store.unneeded(needed) + pyramids.unneeded(job.store.folder, needed)
    files += job.store.superseded()
    files += [path for path in stored_tables if path.name.partition("-")[0] not in needed]
    files += _superseded_tables(job, whole[numbers[-1]]["inputs"] if numbers else [])
    files = list(dict.fromkeys(files))
    runs = sorted(set(numbers) - set(kept))
    of_runs = [path for number in runs for path in job.history.folder(number).glob("*")]
    return Surplus(runs, files, sum(path.stat().st_size for path in (*files, *of_runs)))


def _superseded_tables(job: Job, inputs: Sequence[InputFile]) -> list[Path]:
    """Copies that earlier code or other options made of a table that is stored afresh."""
    from loadlife.store import tables

    try:
        campaign = load_campaign(job.campaign.origin.path)
    except InputError:
        return []  # Without the records at hand, nothing tells which copy is the current one.
    stated = {reference.label: table for reference, table in campaign.tables.items()}
    root, current = job.workspace.root, set()
    for file in inputs:
        if reading := getattr(stated.get(file["where"]), "read", None):
            current.add(tables.path_of(root, file["hash"], file["path"], reading.options))
    stored = {path: path.name.partition("-")[0] for path in tables.folder(root).glob("*.parquet")}
    afresh = {stored[path] for path in current & stored.keys()}
    return sorted(path for path in stored.keys() - current if stored[path] in afresh)


def remove_surplus(job: Job, surplus: Surplus) -> None:
    for number in surplus.runs:
        job.history.remove(number)
    for path in surplus.files:
        path.unlink(missing_ok=True)
