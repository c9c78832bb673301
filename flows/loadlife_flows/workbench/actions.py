"""What a page may ask the workbench to do."""

from __future__ import annotations

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, FiniteFloat, TypeAdapter

from loadlife.campaign import document, editing
from loadlife.errors import InputError
from loadlife.tools.exploring import edits
from loadlife.tools.exploring.markers import files_of
from loadlife_flows.workbench.records import Selected, stretches_of
from loadlife_flows.workbench.state import WorkbenchState


class Plain(BaseModel):
    do: Literal["undo", "discard", "cancel", "resume"]

    def perform(self, state: WorkbenchState) -> None:
        getattr(state, self.do)()


class Save(BaseModel):
    do: Literal["save"]
    shown: str

    def perform(self, state: WorkbenchState) -> None:
        state.save(self.shown)


class Write(BaseModel):
    do: Literal["write"]
    text: str

    def perform(self, state: WorkbenchState) -> None:
        state.edit(lambda _: self.text.replace("\r\n", "\n"))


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
    keys: Annotated[tuple[str, ...], Field(min_length=1, max_length=document.MAX_NESTING)]
    typed: str | None = None
    """None goes back to the saved value."""

    def perform(self, state: WorkbenchState) -> None:
        def change(text: str) -> str:
            saved, before = None, editing.value_at(text, self.keys)
            with suppress(InputError):
                saved = editing.value_at(state.saved.text, self.keys)
            # After a slip such as "abc", the saved value still tells the type and the unit.
            like = before if saved is None or editing.has_unit(before) else saved
            value = saved if self.typed is None else editing.from_typed(self.typed, like)
            return editing.with_value(text, self.keys, value)

        state.edit(change)


class Drop(Selected):
    do: Literal["drop"]

    def perform(self, state: WorkbenchState) -> None:
        stretches = stretches_of(state, self)
        state.edit(lambda text: edits.with_drop(text, self.field, stretches))


class Undrop(BaseModel):
    do: Literal["undrop"]
    field: str
    index: int

    def perform(self, state: WorkbenchState) -> None:
        state.edit(lambda text: edits.without_drop(text, self.field, self.index))


class MakeZero(Selected):
    do: Literal["zero"]
    channel: str
    each_file: bool

    def perform(self, state: WorkbenchState) -> None:
        stretches, trial = stretches_of(state, self), state.trial
        assert trial
        recipe = files_of(trial, self.field).work.recipe
        if len(stretches) != 1 or self.channel not in recipe.stated:
            raise InputError("a zero is a stretch of one channel in one file", "Drag again.")
        place = (self.field, recipe, self.channel, stretches[0], self.each_file)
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


Action = (
    Plain
    | Save
    | Write
    | Restore
    | SetValue
    | Drop
    | Undrop
    | MakeZero
    | UseSpecimen
    | EndRunningIn
)
_ACTION: TypeAdapter[Action] = TypeAdapter(Annotated[Action, Field(discriminator="do")])


def perform(state: WorkbenchState, request: bytes) -> dict[str, Any]:
    _ACTION.validate_json(request).perform(state)
    return {"version": state.version}


def campaign_of_run(state: WorkbenchState, number: int) -> str | None:
    run = state.history.read(number) if state.history else None
    whole = run and run.has_copy("campaign.toml", run.folder)
    return (run.folder / "campaign.toml").read_text("utf-8") if run and whole else None
