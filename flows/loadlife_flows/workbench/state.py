"""What the workbench has open: the saved campaign, the edits to it, and the answers to both.

Every gesture edits the draft, which is the campaign's text. So what is tried is what is saved.
"""

from __future__ import annotations

import shutil
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from loadlife.campaign import document
from loadlife.campaign.editing import SavedCampaign
from loadlife.engine.job import workspace_of
from loadlife.engine.loading import load_campaign, load_heading, load_records
from loadlife.engine.results import Results
from loadlife.engine.session import Session, Trial
from loadlife.errors import InputError, Problem
from loadlife.store.files import replacing, write_durably
from loadlife.store.history import History
from loadlife.subjects.field.step import browsing
from loadlife.subjects.field.step.browsing import Timeline
from loadlife.texts import Language
from loadlife.tools.exploring.comparing import kept_results
from loadlife.tools.exploring.markers import files_of
from loadlife_flows.failures import explain
from loadlife_flows.terminal import tell
from loadlife_flows.workbench.worker import Task, Worker

UNDO_STEPS = 100
_RUN, _TRY, _OUTLINE = "run", "try", "outline"


class WorkbenchState:
    """Requests and the worker share it under `changed`. `version` rises with each change."""

    def __init__(self, path: Path, workspace: Path | None = None) -> None:
        self.changed = threading.Condition()
        self.version = 0
        self.saved = SavedCampaign.read(path)
        self.draft = self.saved.text
        self.earlier: list[str] = []
        """The drafts that `undo` goes back through."""
        self.language: Language = "en"
        self.title = path.stem
        self.history: History | None = None
        self.kept: Results | None = None
        """The latest kept run's."""
        self.run_is_current = False
        """It answers the campaign as saved."""
        self.trial: Trial | None = None
        """Of the latest draft without mistakes; before there is one, of the records alone."""
        self.problems: Sequence[Problem] = ()
        """The draft's."""
        self.conflict = False
        """The file has changed on disk under unsaved edits."""
        self.stopped = False
        """Work was cancelled, and none starts until it is asked for."""
        self.closed = False
        self._tried: str | None = None
        """The text of the trial: None for the records alone, and empty once it is outdated."""
        self._latest = 0
        self._timelines: dict[str, tuple[Trial, Timeline | Sequence[Problem]]] = {}
        self._session = Session(workspace)
        self.worker = Worker(self.changed, self._notify)
        with self.changed:
            self._load_saved()

    @property
    def edited(self) -> bool:
        return self.draft != self.saved.text

    @property
    def answered(self) -> Trial | None:
        """The draft's own trial."""
        return self.trial if self._tried == self.draft and not self.problems else None

    def edit(self, change: Callable[[str], str]) -> None:
        with self.changed:
            if (text := change(self.draft)) != self.draft:
                if len(text.encode(errors="replace")) > document.MAX_BYTES:
                    raise InputError("a campaign file may hold at most 2 MB", "Split it.")
                self.earlier = [*self.earlier[1 - UNDO_STEPS :], self.draft]
                self._set_draft(text)

    def undo(self) -> None:
        with self.changed:
            if self.earlier:
                self._set_draft(self.earlier.pop())

    def discard(self) -> None:
        """Go back to the file as it is on disk. It can be undone."""
        with self.changed:
            if self.saved.has_changed():
                self.saved, self.earlier = SavedCampaign.read(self.saved.path), [self.draft]
                self._load_saved()
            else:
                self.edit(lambda _: self.saved.text)

    def save(self, shown: str) -> None:
        """Write the draft, and keep its run. `shown` is the draft as the user has reviewed it."""
        with self.changed:
            if shown != self.draft:
                raise InputError("the draft has changed since it was shown", "Review it again.")
            _write_in_place(self.saved.path, self.saved.replacement(self.draft))
            self.saved = SavedCampaign.read(self.saved.path)
            self._load_saved()

    def resume(self) -> None:
        """Compute again: after a cancel, or to take in new records."""
        with self.changed:
            self._timelines.clear()
            self._start(run=True)

    def cancel(self) -> None:
        with self.changed:
            self.worker.cancel()
            self.stopped = True
            self._notify()

    def close(self) -> None:
        with self.changed:
            self.closed = True
            self.worker.close()

    def poll_disk(self) -> None:
        """Follow an edit in another program, and a run by another process."""
        with self.changed:
            if (changed := self.saved.has_changed()) and not self.edited:
                # An editor that saves by renaming leaves no file for a moment.
                with suppress(InputError):
                    self.saved, self.earlier = SavedCampaign.read(self.saved.path), []
                    self._load_saved()
            elif changed != self.conflict:
                self.conflict = changed
                self._notify()
            if not self.worker.has(_RUN) and self._read_latest():
                self._tried = self._tried and ""
                if not self.stopped:
                    self._start(run=False)
                self._notify()

    def timeline(self, field: str) -> Timeline | Sequence[Problem] | None:
        """The records of the trial, or why they cannot be read. None while they are made ready."""
        with self.changed:
            trial, found = self.trial, self._timelines.get(field)
            if trial and not (found and found[0] is trial):
                same = found and _pyramids(found[0], field) == _pyramids(trial, field)
                if found and same:
                    found = self._timelines[field] = trial, found[1]
                else:
                    found = None
                    if not (self.stopped or self.worker.has(_OUTLINE)):
                        self.worker.submit(_OUTLINE, partial(self._outline, trial, field))
            return found[1] if found else None

    def forget_timeline(self, field: str) -> None:
        with self.changed:
            self._timelines.pop(field, None)
            self._notify()

    def _load_saved(self) -> None:
        self.run_is_current = self.conflict = False
        with suppress(InputError):
            heading = load_heading(self.saved.path, self.saved.text)
            workspace = workspace_of(heading, self._session.workspace)
            workspace.refuse_newer_format()
            self.history, self._latest, self.kept = History(workspace.root), 0, None
            self._read_latest()
        self._set_draft(self.saved.text, run=True)

    def _set_draft(self, text: str, run: bool = False) -> None:
        self.draft = text
        with suppress(InputError):
            heading = load_heading(self.saved.path, text)
            self.language, self.title = heading.language, heading.name
        self._start(run)

    def _start(self, run: bool) -> None:
        self.stopped, self.problems = False, ()
        self.worker.cancel(_TRY)
        if run:
            self.worker.submit(_RUN, partial(self._run, self.saved.text))
        # Mistakes that show in the text alone need not wait for the worker.
        with self._noting_problems(self.draft):
            load_campaign(self.saved.path, self.draft)
        if (self.edited or not run) and not (self.problems and self._tried is not None):
            self.worker.submit(_TRY, partial(self._try, self.draft))
        self._notify()

    def _read_latest(self) -> bool:
        """Whether there is a run that was not known."""
        latest = max(self.history.numbers(), default=0) if self.history else 0
        if not self.history or latest == self._latest:
            return False
        self._latest, self.kept = latest, kept_results(self.history, latest) or self.kept
        return True

    def _run(self, text: str, task: Task) -> None:
        with self._noting_problems(text):
            trial = self._session.run(load_campaign(self.saved.path, text), task)
            with self.changed:
                self.kept, self.run_is_current = trial.results, text == self.saved.text
                self._latest = trial.results["provenance"]["run"]
                self._note(trial, text)
        self._try_records(text, task)

    def _try(self, text: str, task: Task) -> None:
        with self._noting_problems(text):
            campaign = load_campaign(self.saved.path, text)
            self._note(self._session.try_out(campaign, task), text)
        self._try_records(text, task)

    def _try_records(self, text: str, task: Task) -> None:
        """So that the records can be looked at before the questions are right."""
        if self._tried is None:
            with self._noting_problems(text), suppress(InputError, OSError):
                if (records := load_records(self.saved.path, text)).tables:
                    self.trial = self._session.try_out(records, task)

    def _note(self, trial: Trial, text: str) -> None:
        with self.changed:
            if text == self.draft or self.trial is None:
                self.trial, self._tried = trial, text

    def _outline(self, trial: Trial, field: str, task: Task) -> None:
        table = files_of(trial, field)
        found: Timeline | Sequence[Problem] | None
        try:
            if not (found := browsing.stored_timeline(table)):
                with self._session.holding(trial.campaign, task):
                    task.begin(_OUTLINE, sum(file.stamp.size for file in table.files))
                    browsing.build_pyramids(table, task.advance)
                    found = browsing.stored_timeline(table)
        except CancelledError:
            raise
        except Exception as error:
            found = problems_of(error)
        with self.changed:
            self._timelines[field] = trial, found or ()

    @contextmanager
    def _noting_problems(self, text: str) -> Iterator[None]:
        try:
            yield
        except CancelledError:
            raise
        except Exception as error:
            with self.changed:
                if text == self.draft:
                    self.problems = problems_of(error)

    def _notify(self) -> None:
        self.version += 1
        self.changed.notify_all()


def problems_of(error: Exception) -> Sequence[Problem]:
    """A fault of ours is also told in full at the terminal."""
    if isinstance(error, InputError):
        return error.problems
    if lines := explain(error):
        return [Problem(line) for line in lines]
    tell("".join(traceback.format_exception(error)))
    fix = "This is a fault in loadlife. Please report it with the text at the terminal."
    return [Problem(f"{type(error).__name__}: {error}", fix)]


def _pyramids(trial: Trial, field: str) -> object:
    return browsing.pyramids_of(files_of(trial, field))


def _write_in_place(path: Path, content: bytes) -> None:
    """Whole or not at all. A link stays a link, and the file keeps its permissions."""
    target = path.resolve()
    # Replacing asks only the folder's permission, and a file that is read-only is meant to stay.
    target.open("ab").close()
    with replacing(target) as partial_file:
        write_durably(partial_file, content)
        shutil.copymode(target, partial_file)
