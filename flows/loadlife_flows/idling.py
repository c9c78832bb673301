"""Whether a scheduled run would find nothing to do, told from the files' sizes and times alone.

That takes milliseconds, where a run's process takes seconds to start.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path

from loadlife import layout
from loadlife.engine.cache import files_of
from loadlife.engine.job import workspace_of
from loadlife.engine.loading import load_campaign, load_heading
from loadlife.errors import InputError
from loadlife.store.files import key_of
from loadlife.store.manifest import Stamp

FULL_RUN_EVERY_S = 3600
"""Stamps do not show an upgrade, nor that a program has let go of a file that was set aside."""


class IdleWatch:
    def __init__(
        self, campaign: Path, workspace: Path | None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._campaign, self._workspace, self._clock = campaign, workspace, clock
        self._inputs: str | None = None
        self._outputs: str | None = None
        self._started = 0.0

    def run_starts(self) -> None:
        self._inputs, self._outputs, self._started = self._inputs_now(), None, self._clock()

    def run_completed(self) -> None:
        self._outputs = self._outputs_now()

    def nothing_has_changed(self) -> bool:
        """Since the start of the latest run, which must have completed."""
        recent = self._clock() - self._started < FULL_RUN_EVERY_S
        if not (recent and self._inputs and self._outputs):
            return False
        return self._outputs == self._outputs_now() and self._inputs == self._inputs_now()

    def _inputs_now(self) -> str | None:
        """None for a broken campaign, and while a file has yet to settle."""
        try:
            campaign = load_campaign(self._campaign)
            paths = [path for it in campaign.tables.values() for path in files_of(campaign, it)]
            paths += [campaign.origin.folder / picture.file for _, picture in campaign.pictures()]
            stamps = [Stamp.of(path) for path in paths]
        except (InputError, OSError):
            return None
        settle_s, now = campaign.schedule.settle.to("s") if campaign.schedule else 0, time.time()
        if any(0 <= now - stamp.modified_ns / 1e9 < settle_s for stamp in stamps):
            return None
        return key_of(campaign.origin.text, [*map(ascii, paths)], stamps)

    def _outputs_now(self) -> str | None:
        try:
            root = workspace_of(load_heading(self._campaign), self._workspace).root
            return key_of([Stamp.of(root / name) for name in (*layout.OUTPUTS, layout.HISTORY)])
        except (InputError, OSError):
            return None
