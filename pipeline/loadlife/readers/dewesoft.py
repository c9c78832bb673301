"""Dewesoft's files, through the vendor's library in dwdatareader, which is an extra.

That library crashes or hangs on a damaged file, so it runs in a process of its own
(`dewesoft_export`), which copies the channels into a temporary folder.
"""

from __future__ import annotations

import importlib.util
import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loadlife.errors import InputError
from loadlife.readers.binary import as_interval, missing_extra
from loadlife.readers.tracks import Timing, Track, TrackSource

_PATIENCE_S = 20.0
"""For one call of the library; a sound file needs a hundredth of it."""
_SLOWEST_BYTES_PER_S = 5e6


class DewesoftSource(TrackSource):
    """Synchronous channels of one rate form a group. Any other channel has its own times."""

    format = "dewesoft"
    title = "Dewesoft"

    def _opened(self) -> AbstractContextManager[None]:
        return nullcontext()

    def _tracks(self, file: None) -> Iterator[tuple[Track, Timing]]:
        if importlib.util.find_spec("dwdatareader") is None:
            raise missing_extra("dwdatareader", "dewesoft", self.title)
        folder = self._scratch_folder()
        found = self._export(folder)
        self._passed_over += found["passed_over"]
        start = datetime.fromisoformat(found["start"]).replace(tzinfo=None)
        times: dict[str, Track] = {}
        for channel in found["channels"]:
            name, count = channel["name"], channel["count"]
            stream = partial(_samples, folder / channel["values"], count)
            track = Track(name, channel["unit"], count, stream, aliases=(channel["long_name"],))
            if stamps := channel["times"]:
                stream = partial(_samples, folder / stamps, count)
                times.setdefault(stamps, Track(f"{name} time", "s", count, stream))
                yield track, Timing("", None, start, times=times[stamps])
            else:
                yield track, Timing("", as_interval(1 / channel["rate"]), start, channel["first"])

    def _export(self, folder: Path) -> Any:
        record = self._file.resolve()
        if record.suffix.lower() in (".dxz", ".d7z"):
            # The library unpacks such a file, and must not do so among the user's records.
            record = Path(shutil.copyfile(record, folder / f"record{record.suffix}"))
        patience = _PATIENCE_S + record.stat().st_size / _SLOWEST_BYTES_PER_S
        script = Path(__file__).with_name("dewesoft_export.py")
        command = [sys.executable, "-P", str(script), str(record), str(patience)]
        done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
        found = {} if done.returncode else json.loads((folder / "channels.json").read_bytes())
        # On Windows, ctypes turns the library's crash into an error.
        if not found or "access violation" in found.get("failure", ""):
            raise InputError(
                "the Dewesoft file is cut off or damaged, and Dewesoft's library cannot read it",
                "Copy it again, or open it in DewesoftX and export it.",
            )
        if "failure" in found:
            cause = f"Dewesoft's library cannot read the file ({found['failure']})"
            raise InputError(cause, "Copy it again, or export it from DewesoftX as text or MDF4.")
        return found


def _samples(path: Path, count: int, _: None, rows: int) -> Iterator[NDArray[Any]]:
    """The file is opened for each piece: a record may have more channels than files can be open."""
    for first in range(0, count, rows):
        yield np.fromfile(path, "<f8", min(rows, count - first), offset=8 * first)
