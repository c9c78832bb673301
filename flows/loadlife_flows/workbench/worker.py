"""The one thread that does the workbench's long work, and what it says of its progress."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress

from loadlife.campaign.values import Reference
from loadlife.engine.session import Watcher


class Task(Watcher):
    """A cancelled task ends at its next block of a record, or at its next table."""

    def __init__(self, name: str, work: Callable[[Task], None]) -> None:
        self.name, self.work = name, work
        self.stage, self.table = "check", ""
        self.done = self.total = 0
        self.cancelled = False

    def begin(self, stage: str, total_bytes: int = 0) -> None:
        self._go_on()
        self.stage, self.table, self.done, self.total = stage, "", 0, total_bytes

    def advance(self, read_bytes: int) -> None:
        self._go_on()
        self.done += read_bytes

    def reach(self, table: Reference) -> None:
        self._go_on()
        self.table = table.label

    def _go_on(self) -> None:
        if self.cancelled:
            raise CancelledError


class Worker:
    """`changed` guards the queue, and is notified as each task ends."""

    def __init__(self, changed: threading.Condition, on_end: Callable[[], None]) -> None:
        self._changed, self._on_end = changed, on_end
        self._tasks: list[Task] = []
        """The first is under way."""
        self._closed = False
        self._thread = threading.Thread(target=self._work, name="workbench", daemon=True)
        self._thread.start()

    @property
    def current(self) -> Task | None:
        with self._changed:
            return next(iter(self._tasks), None)

    def has(self, name: str) -> bool:
        with self._changed:
            return any(task.name == name and not task.cancelled for task in self._tasks)

    def submit(self, name: str, work: Callable[[Task], None]) -> None:
        """It takes the place of any other task of this name."""
        with self._changed:
            self.cancel(name)
            self._tasks.append(Task(name, work))
            self._changed.notify_all()

    def cancel(self, name: str | None = None) -> None:
        with self._changed:
            for task in self._tasks:
                task.cancelled |= name in (None, task.name)
            self._tasks[1:] = [task for task in self._tasks[1:] if not task.cancelled]

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self.cancel()
            self._changed.notify_all()

    def has_ended(self, within_s: float) -> bool:
        self._thread.join(within_s)
        return not self._thread.is_alive()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._tasks or self._closed)
                if self._closed:
                    return
                task = self._tasks[0]
            with suppress(CancelledError):
                task.begin("check")
                task.work(task)
            with self._changed:
                self._tasks.remove(task)
                self._on_end()
