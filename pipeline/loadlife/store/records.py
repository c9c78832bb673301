"""The store of field records: raw Parquet, its summaries, and the manifest over both.

Every file is named after what it holds and appears whole or not at all. A run only adds files
until `commit`, so a run that dies at any moment leaves a store that the next can use.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from pathlib import Path

from loadlife.layout import STORE
from loadlife.store.manifest import Manifest, SourceEntry, Stamp, read_manifest, write_manifest

RECORDS = "records"
SUMMARIES = "summaries"


class Store:
    def __init__(self, workspace: Path) -> None:
        self.workspace = workspace
        self.folder = workspace / STORE
        self._committed = read_manifest(self.folder)
        self._staged = Manifest()
        self._summaries: set[str] = set()

    def known_hash(self, name: str, stamp: Stamp) -> str | None:
        """The content hash of a source that has not changed since it was last read."""
        entry = self._staged.sources.get(name) or self._committed.sources.get(name)
        return entry.hash if entry and entry.stamp == stamp else None

    def intact_parquet(self, name: str, stem: str) -> dict[str, Stamp]:
        """A source's Parquet files with this stem, if none was touched since it was found whole."""
        entries = filter(None, (it.sources.get(name) for it in (self._committed, self._staged)))
        files = {f: s for it in entries for f, s in it.parquet.items() if f.startswith(stem)}
        try:
            intact = all(Stamp.of(self.folder / RECORDS / f) == s for f, s in files.items())
        except FileNotFoundError:
            return {}
        return files if intact else {}

    def summary_names(self) -> list[str]:
        return [path.name for path in (self.folder / SUMMARIES).glob("*.zip")]

    def stage(self, sources: Iterable[tuple[str, SourceEntry]], summaries: Iterable[str]) -> None:
        """Add to what this run, and each changed campaign in it, rests on. It is for `commit`."""
        staged = self._staged.sources
        for name, entry in sources:
            # Two tables may read one file in different ways.
            other = staged.get(name, entry)
            parquet = (other.parquet if other.hash == entry.hash else {}) | entry.parquet
            staged[name] = SourceEntry(entry.stamp, entry.hash, parquet)
        self.keep_summaries(summaries)

    def keep_summaries(self, names: Iterable[str]) -> None:
        """Add to the staged summaries."""
        self._summaries.update(list(names))

    def staged_sources(self) -> dict[str, SourceEntry]:
        return dict(self._staged.sources)

    def staged_summaries(self) -> set[str]:
        return set(self._summaries)

    def commit(self, tidy: bool = True) -> None:
        """Write the manifest. With `tidy`, drop the summaries that this run has superseded."""
        if not self._staged.sources:
            return
        if self._staged != self._committed:
            write_manifest(self.folder, self._staged)
            self._committed = Manifest(self.staged_sources())
        for name in set(self.summary_names()) - self._summaries if tidy else ():
            (self.folder / SUMMARIES / name).unlink(missing_ok=True)

    def unneeded(self, hashes: Collection[str]) -> list[Path]:
        """The Parquet files of sources whose content hash is not among these."""
        stored = sorted((self.folder / RECORDS).glob("*.parquet"))
        return [path for path in stored if path.name.partition("-")[0] not in hashes]

    def superseded(self) -> list[Path]:
        """Copies that earlier code or other options made of a source that is stored afresh."""
        present: dict[str, set[str]] = {}
        for entry in self._committed.sources.values():
            if entry.parquet and all((self.folder / RECORDS / f).is_file() for f in entry.parquet):
                present.setdefault(entry.hash, set()).update(entry.parquet)
        stored = sorted((self.folder / RECORDS).glob("*.parquet"))
        return [p for p in stored if p.name not in present.get(p.name.partition("-")[0], {p.name})]
