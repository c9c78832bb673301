"""What a page may ask the workbench to do. Each action may return something for the page."""

from __future__ import annotations

from contextlib import suppress
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from pydantic import BaseModel, Field, FiniteFloat, TypeAdapter

from loadlife.campaign import document, editing_tables
from loadlife.campaign.merging import Side
from loadlife.engine.kinds import KINDS
from loadlife.engine.loading import TO_FILL_IN
from loadlife.errors import InputError
from loadlife.texts import Language
from loadlife.tools.exploring import edits, settings
from loadlife.tools.exploring.markers import files_of
from loadlife.tools.exploring.questions import GUIDES
from loadlife.tools.exploring.shapes import shape_at
from loadlife_flows.workbench.records import (
    Dragged,
    Selected,
    can_be_zeroed,
    stretches_of,
    zero_levels,
)
from loadlife_flows.workbench.setup import free_name
from loadlife_flows.workbench.state import WorkbenchState
from loadlife_flows.workbench.studies import search_for

Reply = dict[str, Any] | None
_LENGTH = Field(min_length=1, max_length=document.MAX_NESTING)
KeyPath = Annotated[tuple[str | Annotated[int, Field(ge=0)], ...], _LENGTH]
NamePath = Annotated[tuple[str, ...], _LENGTH]


class Plain(BaseModel):
    do: Literal["undo", "discard", "cancel", "resume"]

    def perform(self, state: WorkbenchState) -> None:
        getattr(state, self.do)()


class SwitchLanguage(BaseModel):
    do: Literal["language"]
    language: Language

    def perform(self, state: WorkbenchState) -> None:
        state.set_language(self.language, chosen=True)


class Save(BaseModel):
    do: Literal["save"]
    shown: str

    def perform(self, state: WorkbenchState) -> None:
        state.save(self.shown)


class Write(BaseModel):
    do: Literal["write"]
    base: str
    """The text that was typed over."""
    text: str
    prefer: Side | None = None

    def perform(self, state: WorkbenchState) -> Reply:
        base, text = (it.replace("\r\n", "\n") for it in (self.base, self.text))
        return {"clashes": [vars(it) for it in state.write(base, text, self.prefer)]}


class Resolve(BaseModel):
    do: Literal["resolve"]
    prefer: Side

    def perform(self, state: WorkbenchState) -> None:
        state.resolve(self.prefer)


class Restore(BaseModel):
    """Take up the campaign of a kept run as the draft."""

    do: Literal["restore"]
    run: int

    def perform(self, state: WorkbenchState) -> None:
        text = campaign_of_run(state, self.run)
        if text is None:
            raise InputError(f"the campaign of run {self.run} is lost or damaged", "Pick another.")
        state.edit(lambda _: text)


class SetValue(BaseModel):
    do: Literal["set"]
    keys: KeyPath
    typed: str | None = None
    """None goes back to the saved value."""
    base: str | None = None
    """What the field showed before it was typed in."""

    def perform(self, state: WorkbenchState) -> None:
        shape, saved, now = shape_at(self.keys), None, settings.setting_at(state.draft, self.keys)
        with suppress(InputError):
            saved = settings.setting_at(state.saved.text, self.keys)
        # The saved value tells the unit, whatever has been tried since.
        like = now if saved in (None, TO_FILL_IN) else saved
        value = saved if self.typed is None else settings.meant(shape, self.typed, like)
        seen = self.base is None or self.base == settings.shown(shape, now)
        with suppress(InputError):
            seen = seen or now in (value, settings.meant(shape, self.base or "", like))
        if not seen:
            raise InputError(
                f"this value has just been changed elsewhere, to {settings.shown(shape, now)!r}",
                f"Type {self.typed!r} again to replace it.",
                ".".join(map(str, self.keys)),
            )
        state.edit(lambda text: settings.with_setting(text, self.keys, value), self.keys)


class AddTable(BaseModel):
    do: Literal["add-table"]
    kind: Literal[tuple(KINDS)]  # type: ignore[valid-type]
    name: str = ""

    def perform(self, state: WorkbenchState) -> Reply:
        tables = settings.tables_written(state.draft)
        keys = (self.kind, self.name.strip() or free_name(self.kind, tables))
        state.edit(lambda text: editing_tables.with_table(text, keys, {}))
        return _go_to_form(keys)


class AddFound(BaseModel):
    """The table that `init` would draft for some files of the folder."""

    do: Literal["add-found"]
    number: int

    def perform(self, state: WorkbenchState) -> Reply:
        folder = state.folder()
        if not folder or not 0 <= self.number < len(folder.found):
            raise InputError("the folder is being looked through", "Wait, and try again.")
        found = folder.found[self.number]
        name = free_name(found.kind, settings.tables_written(state.draft), found.name)
        state.edit(lambda text: editing_tables.with_table(text, (found.kind, name), found.table))
        return _go_to_form((found.kind, name))


class Ask(BaseModel):
    do: Literal["ask"]
    kind: Literal[tuple(GUIDES)]  # type: ignore[valid-type]
    name: str
    answers: dict[str, str]

    def perform(self, state: WorkbenchState) -> Reply:
        if not (trial := state.trial):
            raise InputError("these records are not ready", "Wait for them, and try again.")
        name = self.name.strip()
        state.edit(lambda text: GUIDES[self.kind].answered(text, trial, name, self.answers))
        return _go_to_form((self.kind, name))


class AddEntry(BaseModel):
    """A channel or the like under a name, or one more item of a list."""

    do: Literal["add-entry"]
    keys: KeyPath
    name: str | None = None

    def perform(self, state: WorkbenchState) -> None:
        shape, text = shape_at(self.keys), state.draft
        if self.keys[0] == "field" and self.keys[2:] == ("channel",) and state.trial:
            field = str(self.keys[1])
            with suppress(KeyError):
                setup = files_of(state.trial, field).work.setup
                text = edits.with_channels_named(text, field, setup)
        there = shape.expanded(settings.setting_at(text, self.keys)) or ()
        key = len(there) if self.name is None else self.name.strip()
        if key == "" or (self.name and key in there):
            raise InputError(f"the name {key!r} is taken", "Pick another.")
        blank = TO_FILL_IN if shape.inner(key).form == "value" else {}
        state.edit(lambda _: settings.with_setting(text, (*self.keys, key), blank))


class Remove(BaseModel):
    do: Literal["remove"]
    keys: KeyPath
    shown: str = ""
    """An item of a list is found by its value, since the list may have changed meanwhile."""

    def perform(self, state: WorkbenchState) -> Reply:
        state.edit(lambda text: edits.without(text, self.keys, self.shown))
        return {"go": "setup"} if len(self.keys) == 2 and self.keys[0] in KINDS else None


class Name(BaseModel):
    do: Literal["rename", "copy"]
    keys: NamePath
    name: str

    def perform(self, state: WorkbenchState) -> Reply:
        change = settings.renamed if self.do == "rename" else editing_tables.with_copy
        name = self.name.strip()
        state.edit(lambda text: change(text, self.keys, name))
        return _go_to_form((self.keys[0], name)) if len(self.keys) == 2 else None


class Accept(BaseModel):
    do: Literal["accept"]
    where: str
    code: str
    reason: str

    def perform(self, state: WorkbenchState) -> Reply:
        keys = (*self.where.split(".", 1), "accept", self.code)
        state.edit(lambda text: settings.with_setting(text, keys, _reason(self.reason)))
        return None


class FindValue(BaseModel):
    do: Literal["solve"]
    where: str
    key: str
    low: str = ""
    high: str = ""

    def perform(self, state: WorkbenchState) -> Reply:
        search = search_for(state.draft, self.where, self.key, self.low, self.high)
        stem = f"{self.where.partition('.')[2]}_{self.key.rpartition('.')[2]}"
        name = free_name("study", settings.tables_written(state.draft), stem)
        state.edit(lambda text: editing_tables.with_table(text, ("study", name), {"solve": search}))
        return {"go": f"study?{urlencode({'table': f'study.{name}'})}"}


class TakeUp(BaseModel):
    """A study's case, or its solution, as the campaign."""

    do: Literal["take-up"]
    changes: dict[str, Any]

    def perform(self, state: WorkbenchState) -> None:
        state.edit(lambda text: settings.with_changes_written(text, dict(self.changes.items())))


class Drop(Selected):
    do: Literal["drop"]
    reason: str

    def perform(self, state: WorkbenchState) -> None:
        stretches, reason = stretches_of(state, self), _reason(self.reason)
        state.edit(lambda text: edits.with_drop(text, self.field, stretches, reason))


class MakeZero(Dragged):
    do: Literal["zero"]
    channel: str
    each_file: bool

    def perform(self, state: WorkbenchState) -> None:
        stretches, trial = stretches_of(state, self), state.trial
        assert trial
        table = files_of(trial, self.field)
        if len(stretches) != 1 or not can_be_zeroed(trial, self.field, self.channel):
            raise InputError("a zero is a stretch of one channel in one file", "Drag again.")
        if self.each_file:
            zero_levels(state, self, each_file=True)
        place = (self.field, table.work.setup, self.channel, stretches[0], self.each_file)
        state.edit(lambda text: edits.with_zero(text, *place))


class UseSpecimen(BaseModel):
    do: Literal["specimen"]
    bench: str
    name: str
    used: bool

    def perform(self, state: WorkbenchState) -> None:
        state.edit(lambda text: edits.with_specimen(text, self.bench, self.name, self.used))


class EndRunningIn(BaseModel):
    do: Literal["running-in"]
    bench: str
    end: FiniteFloat | None = None
    unit: str = ""

    def perform(self, state: WorkbenchState) -> None:
        state.edit(lambda text: edits.with_running_in(text, self.bench, self.end, self.unit))


class _Sent(BaseModel):
    id: str = ""


Action = (
    Plain | SwitchLanguage | Save | Write | Resolve | Restore | SetValue | AddTable | AddFound
    | Ask | AddEntry | Remove | Name | Accept | FindValue | TakeUp
    | Drop | MakeZero | UseSpecimen | EndRunningIn
)  # fmt: skip
_ACTION: TypeAdapter[Action] = TypeAdapter(Annotated[Action, Field(discriminator="do")])


def perform(state: WorkbenchState, request: bytes) -> dict[str, Any]:
    """Once for each `id`, however often it is sent."""
    action, sent = _ACTION.validate_json(request), _Sent.model_validate_json(request)
    with state.changed:
        reply: Reply = None
        if not (sent.id and sent.id in state.requests_done):
            reply = action.perform(state)
            if not (reply and reply.get("clashes")):
                state.requests_done.append(sent.id)
        return {"version": state.version} | (reply or {})


def campaign_of_run(state: WorkbenchState, number: int) -> str | None:
    run = state.history.read(number) if state.history else None
    whole = run and run.has_copy("campaign.toml", run.folder)
    return run.read("campaign.toml").decode() if run and whole else None


def _go_to_form(keys: tuple[str, str]) -> Reply:
    return {"go": f"setup?{urlencode({'table': '.'.join(keys)})}"}


def _reason(typed: str) -> str:
    if not typed.strip():
        raise InputError("the reason is empty", "Give one: the report prints it.")
    return typed.strip()
