"""What a page may ask the workbench to do."""

from __future__ import annotations

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, FiniteFloat, TypeAdapter

from loadlife.campaign import document, editing
from loadlife.errors import InputError
from loadlife.tools.exploring import amendments
from loadlife.tools.exploring.landmarks import files_of
from loadlife_flows.workbench.desk import Desk
from loadlife_flows.workbench.records import Selected, stretches_of


class Plain(BaseModel):
    do: Literal["undo", "discard", "cancel", "resume"]

    def perform(self, desk: Desk) -> None:
        getattr(desk, self.do)()


class Save(BaseModel):
    do: Literal["save"]
    shown: str

    def perform(self, desk: Desk) -> None:
        desk.save(self.shown)


class Write(BaseModel):
    do: Literal["write"]
    text: str

    def perform(self, desk: Desk) -> None:
        desk.edit(lambda _: self.text.replace("\r\n", "\n"))


class Restore(BaseModel):
    """Take up the campaign of a kept run as the draft."""

    do: Literal["restore"]
    run: int

    def perform(self, desk: Desk) -> None:
        text = campaign_of_run(desk, self.run)
        if text is None:
            raise InputError(f"the campaign of run {self.run} is lost or damaged", "Pick another.")
        desk.edit(lambda _: text)


class SetValue(BaseModel):
    do: Literal["set"]
    keys: Annotated[tuple[str, ...], Field(min_length=1, max_length=document.MAX_NESTING)]
    typed: str | None = None
    """None goes back to the saved value."""

    def perform(self, desk: Desk) -> None:
        def change(text: str) -> str:
            saved, before = None, editing.value_at(text, self.keys)
            with suppress(InputError):
                saved = editing.value_at(desk.saved.text, self.keys)
            # After a slip such as "abc", the saved value still tells the type and the unit.
            like = before if saved is None or editing.has_unit(before) else saved
            value = saved if self.typed is None else editing.from_typed(self.typed, like)
            return editing.with_value(text, self.keys, value)

        desk.edit(change)


class Drop(Selected):
    do: Literal["drop"]

    def perform(self, desk: Desk) -> None:
        stretches = stretches_of(desk, self)
        desk.edit(lambda text: amendments.with_drop(text, self.field, stretches))


class Undrop(BaseModel):
    do: Literal["undrop"]
    field: str
    index: int

    def perform(self, desk: Desk) -> None:
        desk.edit(lambda text: amendments.without_drop(text, self.field, self.index))


class MakeZero(Selected):
    do: Literal["zero"]
    channel: str
    each_file: bool

    def perform(self, desk: Desk) -> None:
        stretches, trial = stretches_of(desk, self), desk.trial
        assert trial
        recipe = files_of(trial, self.field).work.recipe
        if len(stretches) != 1 or self.channel not in recipe.stated:
            raise InputError("a zero is a stretch of one channel in one file", "Drag again.")
        place = (self.field, recipe, self.channel, stretches[0], self.each_file)
        desk.edit(lambda text: amendments.with_zero(text, *place))


class UseSpecimen(BaseModel):
    do: Literal["specimen"]
    bench: str
    name: str
    used: bool

    def perform(self, desk: Desk) -> None:
        desk.edit(lambda text: amendments.with_specimen(text, self.bench, self.name, self.used))


class EndRunningIn(BaseModel):
    do: Literal["running-in"]
    bench: str
    end: FiniteFloat | None = None
    unit: str = ""

    def perform(self, desk: Desk) -> None:
        desk.edit(lambda text: amendments.with_running_in(text, self.bench, self.end, self.unit))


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


def perform(desk: Desk, request: bytes) -> dict[str, Any]:
    _ACTION.validate_json(request).perform(desk)
    return {"version": desk.version}


def campaign_of_run(desk: Desk, number: int) -> str | None:
    run = desk.history.read(number) if desk.history else None
    whole = run and run.has_copy("campaign.toml", run.folder)
    return (run.folder / "campaign.toml").read_text("utf-8") if run and whole else None
