"""How a run is going: a live bar on a terminal, plain lines in a log."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta

from loadlife.engine.job import Progress, Stage
from loadlife_flows.terminal import console, spell_bytes, tell

LINE_EVERY_S = 10.0
WATCHER: ContextVar[Progress | None] = ContextVar("watcher", default=None)
"""For the flow: its parameters are stored on the server, so this cannot be one of them."""
_WORDS: dict[Stage, str] = {
    "wait": "Waiting for another run of this campaign to end",
    "check": "Checking the records",
    "start": "Starting Prefect (--direct does without it)",
    "ingest": "Reading field records",
    "fit": "Fitting",
    "estimate": "Estimating",
    "report": "Writing the report",
}


@contextmanager
def shown_progress() -> Iterator[Progress]:
    screen = console(sys.stderr)
    if not screen.is_terminal or screen.is_dumb_terminal:
        yield Lines()
        return
    bar = _Bar()
    with bar.live:
        yield bar


class Lines(Progress):
    """One line a stage, and one now and then during a long ingest."""

    def __init__(
        self, write: Callable[[str], None] = tell, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._write = write
        self._clock = clock
        self._lock = threading.Lock()
        self._seen: set[Stage] = set()
        self._total = self._done = 0
        self._began = self._told = 0.0

    def begin(self, stage: Stage, total_bytes: int = 0) -> None:
        if stage not in self._seen:
            self._write(_WORDS[stage] + (f" ({spell_bytes(total_bytes)})" if total_bytes else ""))
        self._seen.add(stage)
        self._total, self._done = total_bytes, 0
        self._began = self._told = self._clock()

    def advance(self, read_bytes: int) -> None:
        with self._lock:
            # A batch that is tried again counts its bytes again.
            self._done = min(self._done + read_bytes, self._total)
            now = self._clock()
            if self._done > 0 and now - self._told >= LINE_EVERY_S:
                self._told = now
                left = (now - self._began) * (self._total - self._done) / self._done
                amount = f"{spell_bytes(self._done)} of {spell_bytes(self._total)}"
                self._write(f"  {amount}, {timedelta(seconds=round(left))} left")


class _Bar(Progress):
    def __init__(self) -> None:
        from rich import progress

        self._spinner = [progress.SpinnerColumn("line"), progress.TextColumn("{task.description}")]
        self._gauges = [
            progress.BarColumn(20),
            progress.DownloadColumn(),
            progress.TransferSpeedColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("left"),
        ]
        self.live = progress.Progress(*self._spinner, console=console(sys.stderr), transient=True)
        self._task = self.live.add_task("", total=None)

    def begin(self, stage: Stage, total_bytes: int = 0) -> None:
        self.live.columns = (*self._spinner, *(self._gauges if total_bytes else ()))
        self.live.remove_task(self._task)
        self._task = self.live.add_task(_WORDS[stage], total=total_bytes or None)

    def advance(self, read_bytes: int) -> None:
        self.live.advance(self._task, read_bytes)
