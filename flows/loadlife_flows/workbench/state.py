"""What the workbench has open: the saved campaign, the edits to it, and the answers to both.

Every gesture edits the draft, which is the campaign's text. So what is tried is what is saved.
"""

from __future__ import annotations

import shutil
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from loadlife.campaign import document
from loadlife.campaign.changes import Changes
from loadlife.campaign.editing import SavedCampaign, value_at
from loadlife.campaign.merging import Clash, Side, merge
from loadlife.campaign.table import Keys
from loadlife.engine.job import workspace_of
from loadlife.engine.loading import load_campaign, load_heading, load_records, with_changes
from loadlife.engine.model import Campaign
from loadlife.engine.results import Results
from loadlife.engine.session import Session, Trial
from loadlife.errors import InputError, Problem
from loadlife.store.files import replacing, write_durably
from loadlife.store.history import History
from loadlife.subjects.field.step import browsing
from loadlife.subjects.field.step.browsing import Timeline
from loadlife.texts import Language
from loadlife.tools.drafting import Folder, look_through
from loadlife.tools.exploring.comparing import kept_results
from loadlife.tools.exploring.markers import files_of
from loadlife_flows.failures import explain
from loadlife_flows.terminal import tell
from loadlife_flows.workbench.worker import Task, Worker

UNDO_STEPS = 100
_RUN, _TRY, _OUTLINE, _SURVEY = "run", "try", "outline", "survey"
_Changed = tuple[Campaign, Changes]


@dataclass(frozen=True)
class _Earlier:
    """A draft that `undo` can go back to."""

    saved: str
    """The file that it was a draft of. What others have written there since is not undone."""
    draft: str


class WorkbenchState:
    """Requests and the worker share it under `changed`. `version` rises with each change."""

    def __init__(self, path: Path, workspace: Path | None = None, is_new: bool = False) -> None:
        self.is_new = is_new
        """The campaign has just been drafted, and nobody has saved it yet."""
        self.changed = threading.Condition()
        self.version = 0
        self.saved = SavedCampaign.read(path)
        self.draft = self.saved.text
        self.earlier: list[_Earlier] = []
        self.discarded = False
        """The latest change threw the draft away."""
        self.requests_done: deque[str] = deque(maxlen=1000)
        """A page sends a request again if the reply was lost."""
        self.stated_language: Language | None = None
        """The campaign's own `language`, which is that of its report."""
        self._browser_language: Language = "en"
        self._chosen_language: Language | None = None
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
        self.conflict: Sequence[Clash] = ()
        """The lines that have changed both on disk and in the draft."""
        self.stopped = False
        """Work was cancelled, and none starts until it is asked for."""
        self.closed = False
        self._tried: str | None = None
        """The text of the trial: None for the records alone, and empty once it is outdated."""
        self._latest = 0
        self._timelines: dict[tuple[str, str], tuple[Trial, Timeline | Sequence[Problem]]] = {}
        self._folder: Folder | None = None
        self._session = Session(workspace)
        self.worker = Worker(self.changed, self._notify)
        with self.changed:
            self._load_saved(self.draft)

    @property
    def edited(self) -> bool:
        return self.draft != self.saved.text

    @property
    def answered(self) -> Trial | None:
        """The draft's own trial."""
        return self.trial if self._tried == self.draft and not self.problems else None

    @property
    def shown(self) -> Results | None:
        """The draft's results, or else the saved ones."""
        return self.answered.results if self.answered and self.edited else self.kept

    @property
    def language(self) -> Language:
        """That of the pages."""
        return self._chosen_language or self.stated_language or self._browser_language

    def set_language(self, language: Language, chosen: bool) -> None:
        """The user's choice, or else the browser's own language."""
        with self.changed:
            before = self.language
            if chosen:
                self._chosen_language = language
            else:
                self._browser_language = language
            if self.language != before:
                self._start(run=True)

    def edit(self, change: Callable[[str], str], keys: Keys = ()) -> None:
        """`keys` lead to the one value that it changes, if that is all it does."""
        with self.changed:
            if (text := change(self.draft)) != self.draft:
                if len(text.encode(errors="replace")) > document.MAX_BYTES:
                    raise InputError("a campaign file may hold at most 2 MB", "Split it.")
                changed = self._as_changed_setting(text, tuple(map(str, keys)))
                self._remember(self.draft)
                self._set_draft(text, changed=changed)

    def write(self, base: str, text: str, prefer: Side | None) -> Sequence[Clash]:
        """Take in what was typed over `base`, beside whatever has changed the draft since.

        Lines that clash are returned, and nothing is changed, unless a side is preferred.
        """
        with self.changed:
            mine, clashes = merge(base, text, self.draft)
            if clashes and not prefer:
                return clashes
            theirs = merge(base, text, self.draft, "theirs")[0]
            self.edit(lambda _: mine)
            if prefer == "theirs":
                # As a second step, so that it can be undone.
                self.edit(lambda _: theirs)
                self.discarded = True
            return ()

    def undo(self) -> None:
        with self.changed:
            if self.earlier:
                last = self.earlier.pop()
                self._set_draft(merge(last.saved, last.draft, self.saved.text)[0])

    def discard(self) -> None:
        """Go back to the file as it is on disk. It can be undone."""
        with self.changed:
            if self.saved.has_changed():
                saved = SavedCampaign.read(self.saved.path)
                self._remember(self.draft)
                self.saved = saved
                self._load_saved(saved.text)
            else:
                self.edit(lambda _: self.saved.text)
            self.discarded = bool(self.earlier)

    def resolve(self, prefer: Side) -> None:
        """Join the draft with the file on disk, with one side's lines where they clash."""
        with self.changed:
            saved = SavedCampaign.read(self.saved.path)
            merged, _ = merge(self.saved.text, self.draft, saved.text, prefer)
            self._remember(self.draft)
            self.saved = saved
            self._load_saved(merged)
            self.discarded = prefer == "theirs"

    def save(self, shown: str) -> None:
        """Write the draft, and keep its run. `shown` is the draft as the user has reviewed it."""
        with self.changed:
            if shown != self.draft:
                raise InputError("the draft has changed since it was shown", "Review it again.")
            _write_in_place(self.saved.path, self.saved.replacement(self.draft))
            self.saved = SavedCampaign.read(self.saved.path)
            self.is_new = False
            self.earlier = [_Earlier(self.saved.text, it.draft) for it in self.earlier]
            self._load_saved(self.saved.text)

    def resume(self) -> None:
        """Compute again: after a cancel, or to take in new records."""
        with self.changed:
            made = self._timelines.items()
            self._timelines = {key: it for key, it in made if isinstance(it[1], Timeline)}
            self._folder = None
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
            clashes: Sequence[Clash] = ()
            # An editor that saves by renaming leaves no file for a moment, or an empty one.
            with suppress(InputError):
                if self.saved.has_changed() and (saved := SavedCampaign.read(self.saved.path)).raw:
                    merged, clashes = merge(self.saved.text, self.draft, saved.text)
                    if not clashes:
                        self.saved = saved
                        self._load_saved(merged)
            if list(clashes) != list(self.conflict):
                self.conflict = clashes
                self._notify()
            if not self.worker.has(_RUN) and self._read_latest():
                self._tried = self._tried and ""
                if not self.stopped:
                    self._start(run=False)
                self._notify()

    def timeline(self, field: str, offered: str = "") -> Timeline | Sequence[Problem] | None:
        """The records of the trial, or why they cannot be read. None while they are made ready."""
        with self.changed:
            key = field, offered
            trial, found = self.trial, self._timelines.get(key)
            if trial and not (found and found[0] is trial):
                same = found and _pyramids(found[0], field) == _pyramids(trial, field)
                if found and same:
                    found = self._timelines[key] = trial, found[1]
                else:
                    found = None
                    if not (self.stopped or self.worker.has(_OUTLINE)):
                        self.worker.submit(_OUTLINE, partial(self._outline, trial, *key))
            return found[1] if found else None

    def forget_timelines(self) -> None:
        with self.changed:
            self._timelines.clear()
            self._notify()

    def folder(self) -> Folder | None:
        """The files beside the campaign. None while they are being looked through."""
        with self.changed:
            if self._folder is None and not (self.stopped or self.worker.has(_SURVEY)):
                self.worker.submit(_SURVEY, self._survey)
            return self._folder

    def _as_changed_setting(self, text: str, keys: tuple[str, ...]) -> _Changed | None:
        """A what-if on a stated value. No line moves, so messages still point at the right ones."""
        if keys and self.answered and text.count("\n") == self.draft.count("\n"):
            old, new = value_at(self.draft, keys), value_at(text, keys)
            whole = self.answered.campaign.settings.get("study") == value_at(self.draft, ("study",))
            if whole and old is not None and new is not None:
                return self.answered.campaign, {keys: new}
        return None

    def _remember(self, draft: str) -> None:
        self.earlier = [*self.earlier[1 - UNDO_STEPS :], _Earlier(self.saved.text, draft)]

    def _load_saved(self, draft: str) -> None:
        self.run_is_current, self.conflict = False, ()
        with suppress(InputError):
            heading = load_heading(self.saved.path, self.saved.text)
            workspace = workspace_of(heading, self._session.workspace)
            workspace.refuse_newer_format()
            self.history, self._latest, self.kept = History(workspace.root), 0, None
            self._read_latest()
        self._set_draft(draft, run=True)

    def _set_draft(self, text: str, run: bool = False, changed: _Changed | None = None) -> None:
        self.draft, self.discarded = text, False
        with suppress(InputError):
            heading = load_heading(self.saved.path, text)
            self.title = heading.name
            self.stated_language = heading.language if "language" in heading.settings else None
        self._start(run, changed)

    def _start(self, run: bool, changed: _Changed | None = None) -> None:
        self.stopped, self.problems = False, ()
        self.worker.cancel(_TRY)
        if run:
            self.worker.submit(_RUN, partial(self._run, self.saved.text))
        # Mistakes that show in the text alone need not wait for the worker.
        with self._noting_problems(self.draft):
            load_campaign(self.saved.path, self.draft)
        if (self.edited or not run) and not (self.problems and self._tried is not None):
            self.worker.submit(_TRY, partial(self._try, self.draft, changed))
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
            results = run = trial.results
            if results["language"] != self.language:
                trial = self._try_out(trial.campaign, task)
                results = trial.results.copy()
                results.update({"provenance": run["provenance"], "history": run["history"]})
            with self.changed:
                self.kept, self.run_is_current = results, text == self.saved.text
                self._latest = results["provenance"]["run"]
                self._note(trial, text)
        self._try_records(text, task)

    def _try(self, text: str, changed: _Changed | None, task: Task) -> None:
        with self._noting_problems(text):
            campaign = with_changes(*changed) if changed else load_campaign(self.saved.path, text)
            if campaign.settings.get("study"):
                # The answers need not wait for the studies, which compute them many times over.
                self._note(self._try_out(with_changes(campaign, {"study": None}), task), text)
                with self.changed:
                    self._notify()
            self._note(self._try_out(campaign, task), text)
        self._try_records(text, task)

    def _try_records(self, text: str, task: Task) -> None:
        """So that the records can be looked at before the questions are right."""
        if self._tried is None:
            with self._noting_problems(text), suppress(InputError, OSError):
                if (records := load_records(self.saved.path, text)).tables:
                    self.trial = self._try_out(records, task)

    def _try_out(self, campaign: Campaign, task: Task) -> Trial:
        """In the language of the pages, which need not be the report's."""
        return self._session.try_out(campaign.model_copy(update={"language": self.language}), task)

    def _survey(self, task: Task) -> None:
        task.begin(_SURVEY)
        try:
            self._folder = look_through(self.saved.path.parent, lambda: task.advance(0))
        except CancelledError:
            raise
        except Exception as error:
            self._folder = Folder(skipped=problems_of(error))

    def _note(self, trial: Trial, text: str) -> None:
        with self.changed:
            if text == self.draft or self.trial is None:
                self.trial, self._tried = trial, text

    def _outline(self, trial: Trial, field: str, offered: str, task: Task) -> None:
        table = files_of(trial, field)
        found: Timeline | Sequence[Problem] | None
        try:
            if not (found := browsing.stored_timeline(table, offered)):
                with self._session.holding(trial.campaign, task):
                    task.begin(_OUTLINE, sum(file.stamp.size for file in table.files))
                    browsing.build_pyramids(table, task.advance, offered)
                    found = browsing.stored_timeline(table, offered)
        except CancelledError:
            raise
        except Exception as error:
            found = problems_of(error)
        with self.changed:
            self._timelines[field, offered] = trial, found or ()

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
