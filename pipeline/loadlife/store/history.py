"""Every run in a folder of its own, and the latest one's outputs at their fixed paths.

A run is committed by one rename of its finished folder. The fixed paths are copies, so a crash
between the commit and the copying is mended by copying again.
"""

from __future__ import annotations

import errno
import gzip
import json
import shutil
import uuid
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xxhash

from loadlife import layout
from loadlife.store.files import PARTIAL_SUFFIX, content_hash, key_of, write_durably
from loadlife.store.runs import Provenance, RunSummary

_RECORD = "run.json"
_PROVENANCE = "provenance.json"
_CAMPAIGN = "campaign.toml"
_PACKED = ".gz"
_MANY_INPUTS = 200
"""Beyond this, the lists of files are most of a run's size, and pack to a fifth."""
_ANNOUNCED = "announced"
_ALERTS = "announced-alerts"
# How Windows, and a Windows share seen from Linux, refuse a file that another program has open.
_HELD = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)


@dataclass(frozen=True)
class KeptRun:
    """`skipped` keys the files that the run set aside; `hashes` are those of its own files."""

    folder: Path
    summary: RunSummary
    skipped: str
    hashes: Mapping[str, str]

    def provenance(self) -> Provenance | None:
        """None where it is damaged."""
        if not self.has_copy(_PROVENANCE, self.folder):
            return None
        found: Provenance = json.loads(self.read(_PROVENANCE))
        return found

    def read(self, name: str) -> bytes:
        """One of the run's files. A run of many inputs keeps it as NAME.gz."""
        packed = self.folder / f"{name}{_PACKED}"
        if not packed.is_file():
            return (self.folder / name).read_bytes()
        try:
            return gzip.decompress(packed.read_bytes())
        except (gzip.BadGzipFile, EOFError, zlib.error):
            return b""

    def has_copy(self, name: str, folder: Path) -> bool:
        """Whether `folder` holds this run's file `name`, byte for byte."""
        if folder == self.folder and (folder / f"{name}{_PACKED}").is_file():
            return xxhash.xxh3_128_hexdigest(self.read(name)) == self.hashes[name]
        try:
            return (folder / name).is_file() and content_hash(folder / name) == self.hashes[name]
        except OSError as error:
            if name != layout.WORKBOOK or error.errno not in _HELD:
                raise
            return False


class History:
    def __init__(self, workspace: Path) -> None:
        self._workspace = workspace
        self._root = workspace / layout.HISTORY

    def numbers(self) -> list[int]:
        names = (folder.name for folder in self._root.glob("[0-9]*"))
        return sorted(int(name) for name in names if name.isascii() and name.isdigit())

    def folder(self, number: int) -> Path:
        return self._root / f"{number:06}"

    def read(self, number: int) -> KeptRun | None:
        """None where the run's record is damaged."""
        try:
            sealed = json.loads((self.folder(number) / _RECORD).read_bytes())
            if sealed["checksum"] != key_of(sealed["run"]):
                return None
        except (FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError):
            return None
        run = sealed["run"]
        return KeptRun(self.folder(number), run["summary"], run["skipped"], run["hashes"])

    def latest(self) -> KeptRun | None:
        """The newest run whose record is whole."""
        return next(filter(None, map(self.read, reversed(self.numbers()))), None)

    def keep(
        self,
        summary: RunSummary,
        provenance: Provenance,
        skipped: str,
        campaign_text: str,
        outputs: Mapping[str, bytes],
    ) -> KeptRun:
        files = {**outputs, _PROVENANCE: _json(provenance), _CAMPAIGN: campaign_text.encode()}
        hashes = {name: xxhash.xxh3_128_hexdigest(content) for name, content in files.items()}
        run = {"summary": summary, "skipped": skipped, "hashes": hashes}
        for name in (*outputs, _PROVENANCE) if len(provenance["inputs"]) > _MANY_INPUTS else ():
            files[f"{name}{_PACKED}"] = gzip.compress(files.pop(name), compresslevel=6, mtime=0)
        files[_RECORD] = _json({"run": run, "checksum": key_of(run)})
        partial = self._partial()
        try:
            for name, content in files.items():
                write_durably(partial / name, content)
            partial.rename(self.folder(summary["run"]))
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        return KeptRun(self.folder(summary["run"]), summary, skipped, hashes)

    def unpublished(self, run: KeptRun) -> list[str]:
        """The fixed paths that are missing, damaged, or another run's."""
        return [name for name in layout.OUTPUTS if not run.has_copy(name, self._workspace)]

    def publish(self, run: KeptRun, names: list[str]) -> Path | None:
        """A file that another program holds does not keep the others from being written.

        Excel holds an open workbook, so that is no failure, and the answer is then the path of the
        run's own workbook. Programs read the other files, and must not find them stale unawares.
        """
        held: dict[str, OSError] = {}
        for name in names:
            content = run.read(name)
            try:
                write_durably(self._workspace / name, content)
            except OSError as error:
                if error.errno not in _HELD:
                    raise
                held[name] = error
        for name in held.keys() - {layout.WORKBOOK}:
            raise held[name]
        if held and not (run.folder / layout.WORKBOOK).is_file():
            write_durably(run.folder / layout.WORKBOOK, run.read(layout.WORKBOOK))
        return run.folder / layout.WORKBOOK if held else None

    def announced(self) -> int:
        """The last run that a lasting Prefect server was told of; 0 for none."""
        try:
            return int((self._root / _ANNOUNCED).read_bytes())
        except (FileNotFoundError, ValueError):
            return 0

    def mark_announced(self, number: int) -> None:
        if number != self.announced():
            write_durably(self._root / _ANNOUNCED, b"%d" % number)

    def announced_alerts(self) -> set[str]:
        """The keys of the alerts that stood when a lasting server was last told."""
        try:
            return set((self._root / _ALERTS).read_text("ascii", errors="replace").split())
        except FileNotFoundError:
            return set()

    def mark_alerts_announced(self, keys: Collection[str]) -> None:
        if set(keys) != self.announced_alerts():
            write_durably(self._root / _ALERTS, "\n".join(keys).encode())

    def remove(self, number: int) -> None:
        # Renamed first, so that a crash leaves no half of a run.
        shutil.rmtree(self.folder(number).rename(self._partial()))

    def _partial(self) -> Path:
        return self._root / f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}"


def _json(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()
