"""A channel of a field table: where its samples come from, and how they are conditioned."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from loadlife.campaign.physical import physical
from loadlife.campaign.table import CampaignTable, shorthand
from loadlife.campaign.values import (
    NOT_NEGATIVE,
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    ColumnName,
    Files,
    FormulaText,
    Number,
    UnitName,
    kind,
)
from loadlife.errors import InputError
from loadlife.signals.gauges import BridgeLayout, RosetteLayout, RosetteOutput

SampleFault = Literal["spikes", "stuck", "clipping"]
_SOURCES = ("column", "formula", "gains", "rosette", "edges", "classes")
MAX_WINDOWS = 1000


class TimeWindow(CampaignTable):
    """A stretch of a record, counted from its first sample. `to` itself is outside."""

    start: Annotated[Amount, kind("s"), NOT_NEGATIVE] | None = Field(None, alias="from")
    """The start of the record by default."""
    stop: Annotated[Amount, kind("s"), POSITIVE] | None = Field(None, alias="to")
    """The end of the record by default."""
    files: Files | None = None
    """The files that it lies in; all by default."""
    reason: str | None = None
    """Why, for the report's list of edits."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        start, stop = self.seconds
        if start >= stop:
            raise InputError("the window ends before it starts", "Make `to` later than `from`.")
        return self

    @property
    def seconds(self) -> tuple[float, float]:
        return (
            self.start.to("s") if self.start else 0.0,
            self.stop.to("s") if self.stop else float("inf"),
        )


class Zero(TimeWindow):
    """What the channel reads without load: a stated reading, or its mean over a window."""

    reading: Amount | None = None

    model_config = shorthand("string", "number")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return data if isinstance(data, dict | Zero) else {"reading": data}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        window = self.start or self.stop
        if (window and self.reading) or not (window or self.reading or self.files):
            raise InputError(
                "a zero is either a reading or a window",
                'Write zero = "0.012 mV/V", or zero = { from = "0 s", to = "5 s" }.',
            )
        return self


class Shunt(TimeWindow):
    """A window on the flat top of a calibration pulse, which sets the channel's gain."""

    equals: Amount
    """What the pulse's step above the zero stands for."""

    @model_validator(mode="after")
    def _has_a_step(self) -> Self:
        if not self.equals.value:
            raise InputError("a shunt cannot stand for zero", "Give its step.", "equals")
        return self


class Bridge(CampaignTable):
    """A Wheatstone bridge, whose signal becomes strain in um/m."""

    layout: BridgeLayout
    gauge_factor: Annotated[Number, Field(gt=0), physical("gauge-factor")]
    excitation: Annotated[Amount, kind("V"), POSITIVE, physical("excitation")] | None = None
    """Needed where the signal is a voltage, not mV/V."""
    inverted: bool = False
    """Tension makes the signal fall."""


class Temperature(CampaignTable):
    """The false reading that temperature causes: c1·ΔT + c2·ΔT² + …, which is subtracted."""

    channel: str
    coefficients: Annotated[tuple[Amount, ...], Field(min_length=1, max_length=5), ONE_OR_MORE]
    """Such as "11 um/m/K"."""
    reference: Annotated[Amount, kind("K")]
    """Where ΔT is zero. A `zero` taken over a window counts from that window's temperature."""


class Rosette(CampaignTable):
    """Three strain channels, in order of angle, that give the plane stress at one point."""

    gauges: tuple[str, str, str]
    layout: RosetteLayout
    """`rectangular` is 0°, 45° and 90°; `delta` is 0°, 60° and 120°."""
    output: RosetteOutput


class Channel(CampaignTable):
    """One of `column`, `formula`, `gains` or `rosette`, and then, in this order: `zero`,
    `bridge`, `gain`, `shunt`, `offset`, `temperature`, `low_pass`, `modulus`."""

    column: ColumnName | None = None
    formula: FormulaText | None = None
    """Of other channels of this table and of `constants`."""
    gains: Annotated[dict[str, Amount], Field(min_length=1)] | None = None
    """Calibration across channels: the sum of each named channel times its gain."""
    rosette: Rosette | None = None
    edges: tuple[ColumnName, ColumnName] | None = None
    """With `duration`: the columns of each class's lower and upper edge."""
    classes: Annotated[str, Field(min_length=1, max_length=80)] | None = None
    """With `duration`, where each class has a column: "headings", or a pattern such as "p *"."""
    unit: UnitName | None = None
    """Of the column, where the file states none; or of the formula's result."""
    relabel: bool = False
    """The unit in the file is wrong, and `unit` replaces it."""
    constants: dict[str, Amount] = Field(default_factory=dict)
    """Named quantities for `formula` and `moving_when`."""
    zero: Annotated[tuple[Zero, ...], Field(max_length=MAX_WINDOWS), ONE_OR_MORE] = ()
    """One for every file, or several, each with the `files` in which it was taken."""
    bridge: Bridge | None = None
    gain: Amount | None = None
    """Multiplies the reading, units included: "25 kN/(mV/V)"."""
    shunt: Annotated[tuple[Shunt, ...], Field(max_length=MAX_WINDOWS), ONE_OR_MORE] = ()
    """The pulse is left out of the record. Several name their `files`, like zeros."""
    offset: Amount | None = None
    """Added after the gain."""
    temperature: Temperature | None = None
    low_pass: Annotated[Amount, kind("Hz"), POSITIVE] | None = None
    """The corner of a fourth-order Butterworth filter."""
    modulus: Annotated[Amount, kind("MPa"), POSITIVE, physical("modulus")] | None = None
    """Young's modulus: strain becomes stress in MPa."""
    poisson: Annotated[Number, Field(ge=0, le=0.5)] = 0.3
    """Poisson's ratio, for rosettes and for bridges with a transverse gauge."""
    hold: bool | None = None
    """The column is logged only when it changes, and keeps each value until the next. By default
    this is told from its values and times."""
    moving_when: FormulaText | None = None
    """When the hinge moves. Only that time wears it; fatigue and strength use all the time."""
    leave_out: Annotated[tuple[SampleFault, ...], ONE_OR_MORE] = ()
    """Flagged samples of the column that are treated as invalid."""
    expect: Annotated[
        tuple[Literal[SampleFault, "drift", "constant", "pulse"], ...], ONE_OR_MORE
    ] = ()
    """Flags that are normal for this channel: counted, but not warned of."""

    model_config = shorthand("string", "integer")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"column": data} if isinstance(data, str | int) else data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [key for key in _SOURCES if getattr(self, key) is not None]
        if len(given) != 1:
            raise InputError(
                f"a channel cannot come from {' and '.join(given) or 'nothing'}",
                f"Give one of {', '.join(_SOURCES)}.",
            )
        if self.rosette and self.modulus is None:
            raise InputError("a rosette needs the modulus", 'Add modulus = "210 GPa".', "rosette")
        if self.rosette and self.bridge:
            raise InputError("a rosette takes strains", "Move `bridge` to its gauges.", "bridge")
        if self.relabel and (self.column is None or self.unit is None):
            raise InputError("`relabel` needs `column` and `unit`", "Add them.", "relabel")
        if self.leave_out and self.column is None:
            raise InputError(
                "only a column's samples are flagged",
                "Move `leave_out` to the channels that this one is made from.",
                "leave_out",
            )
        if self.hold is not None and self.column is None:
            raise InputError(
                "only a column's samples are held",
                "Move `hold` to the channels that this one is made from.",
                "hold",
            )
        for key in ("zero", "shunt"):
            if sum(not each.files for each in getattr(self, key)) > 1:
                raise InputError(
                    "several of these hold for every file", "Give each its own `files`.", key
                )
        if self.shunt and self.column is None:
            raise InputError(
                "only a column has a shunt",
                "Move `shunt` to the channels that this one is made from.",
                "shunt",
            )
        if self.classes and self.unit is None:
            raise InputError("the classes have no unit", 'Add unit = "MPa".', "classes")
        if self.formula and not self.sources:
            raise InputError("the formula uses no channel", "Name one in it.", "formula")
        return self

    @property
    def inputs(self) -> tuple[str, ...]:
        """The other channels that its values are made from."""
        compensating = [self.temperature.channel] if self.temperature else []
        return tuple(dict.fromkeys([*self.sources, *compensating]))

    @property
    def sources(self) -> tuple[str, ...]:
        """The other channels that its readings are made from."""
        names = [
            *(self._channels_in(self.formula.names) if self.formula else ()),
            *(self.gains or ()),
            *(self.rosette.gauges if self.rosette else ()),
        ]
        return tuple(dict.fromkeys(names))

    @property
    def moving_inputs(self) -> tuple[str, ...]:
        return self._channels_in(self.moving_when.names) if self.moving_when else ()

    def _channels_in(self, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in names if name not in self.constants)
