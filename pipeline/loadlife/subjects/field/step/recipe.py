"""A field table with its units resolved: all that turns a record into summaries."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from loadlife.arrays import Floats
from loadlife.errors import InputError, Mistakes, located
from loadlife.formulas import BoundFormula, Formula
from loadlife.readers.columns import find_column
from loadlife.readers.source import Column, Group
from loadlife.signals.conditioning import BridgeCircuit, Calibration, ThermalOutput
from loadlife.signals.gauges import RosetteLayout, RosetteOutput, rosette_stress
from loadlife.store.record import Parsing
from loadlife.subjects.field.schema.channel import Channel
from loadlife.subjects.field.schema.table import LABELS, FieldRecords
from loadlife.subjects.step import Context
from loadlife.units import NUMBER, Quantity, Unit, known_unit, parse_unit


@dataclass(frozen=True)
class FromColumn:
    column: str | int
    unit: Unit | None
    """None where neither the campaign nor the first file gives one."""
    stated: bool
    relabel: bool = False


@dataclass(frozen=True)
class FromFormula:
    formula: BoundFormula
    constants: Mapping[str, float]
    unit: Unit

    def evaluate(self, values: Mapping[str, Floats]) -> Floats:
        return self.formula.evaluate({**values, **self.constants}, self.unit)


@dataclass(frozen=True)
class FromGains:
    gains: Mapping[str, float]

    def evaluate(self, values: Mapping[str, Floats]) -> Floats:
        first, *others = (values[name] * gain for name, gain in self.gains.items())
        return sum(others, first)


@dataclass(frozen=True)
class FromRosette:
    gauges: tuple[str, str, str]
    to_strain: tuple[float, ...]
    layout: RosetteLayout
    output: RosetteOutput
    modulus_mpa: float
    poisson: float

    def evaluate(self, values: Mapping[str, Floats]) -> Floats:
        a, b, c = (values[n] * scale for n, scale in zip(self.gauges, self.to_strain, strict=True))
        return rosette_stress((a, b, c), self.layout, self.output, self.modulus_mpa, self.poisson)


Origin = FromColumn | FromFormula | FromGains | FromRosette


@dataclass(frozen=True)
class ChannelRecipe:
    unit: Unit
    origin: Origin
    inputs: tuple[str, ...]
    zero: float
    zero_window: tuple[float, float] | None
    calibration: Calibration
    temperature: str | None
    low_pass_hz: float | None
    leave_out: tuple[str, ...]
    moving: FromFormula | None = None
    moving_inputs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Recipe:
    """Its `repr` keys the summaries, so it holds no setting that they do not depend on."""

    parsing: Parsing
    channels: Mapping[str, ChannelRecipe]
    """Each after those that it is made from."""
    label_columns: Mapping[str, str | int]
    time: tuple[str | int, Unit | None] | None
    interval_s: float | None
    longest_step_s: float | None
    continuous: bool


def parsing_of(table: FieldRecords) -> Parsing:
    return Parsing(table.read.options, tuple(_label_columns(table).values()))


def make_recipe(
    table: FieldRecords, context: Context, file: str, groups: Sequence[Group]
) -> Recipe:
    """`groups` are those of the table's first file, which gives the units left unstated."""
    channels = table.channel or _every_column(table, file, groups)
    made: dict[str, ChannelRecipe] = {}
    mistakes = Mistakes()
    for key in table.channel_order or channels:
        if all(used in made for used in channels[key].inputs):
            with mistakes.collect(context.where("channel", key)):
                made[key] = _channel(table, channels[key], made, file, groups)
    mistakes.raise_any()
    for key, channel in channels.items():
        if channel.moving_when:
            with mistakes.collect(context.where("channel", key, "moving_when")):
                moving = _condition(channel.moving_when, channel, made)
                made[key] = replace(made[key], moving=moving, moving_inputs=channel.moving_inputs)
    mistakes.raise_any()
    return Recipe(
        parsing_of(table),
        made,
        _label_columns(table),
        (table.time.column, table.time.unit) if table.time else None,
        1 / table.sample_rate.to("Hz") if table.sample_rate else None,
        table.longest_step.to("s") if table.longest_step else None,
        table.continuous,
    )


def column_in(file: str, groups: Sequence[Group], name: str | int) -> tuple[int, Column]:
    """A column and the index of its group."""
    try:
        group, column = find_column(groups, name)
    except InputError as error:
        raise InputError.of(
            replace(p, cause=f"in {file}, {p.cause}") for p in error.problems
        ) from None
    return groups.index(group), column


def _label_columns(table: FieldRecords) -> dict[str, str | int]:
    labels = {name: getattr(table.labels, name) for name in LABELS}
    return {name: label.column for name, label in labels.items() if label and label.column}


def _every_column(table: FieldRecords, file: str, groups: Sequence[Group]) -> dict[str, Channel]:
    special = [*_label_columns(table).values(), *([table.time.column] if table.time else ())]
    with located(file):
        taken = {find_column(groups, name)[1].position for name in special}
    columns = [
        column
        for group in groups
        for column in group.columns
        if column.kind == "number" and column.position not in {*taken, group.time_position}
    ]
    if not columns:
        raise InputError("the file has no numeric column", "See `loadlife inspect`.", file)
    uses = Counter(column.name.casefold() for group in groups for column in group.columns)
    named = {c.position for c in columns if c.name.strip() and uses[c.name.casefold()] == 1}
    return {
        c.name if c.position in named else f"{c.name} #{c.position}".strip(): Channel(
            column=c.name if c.position in named else c.position
        )
        for c in columns
    }


def _channel(
    table: FieldRecords,
    channel: Channel,
    made: Mapping[str, ChannelRecipe],
    file: str,
    groups: Sequence[Group],
) -> ChannelRecipe:
    # Beside a modulus, a unit of stress can only be meant for the result.
    wanted = channel.unit if channel.modulus and channel.unit and channel.unit.fits("Pa") else None
    stated = None if wanted else channel.unit
    origin, unit = _origin(channel, stated, made, file, groups)
    reading = channel.zero and channel.zero.reading
    zero = _comparable(reading, unit).to(unit) if reading else 0.0
    calibration, unit = _calibration(channel, unit, made)
    if channel.modulus and not channel.rosette:
        strain = _to_strain(unit, plain_is_strain=stated is not None)
        calibration = replace(calibration, to_stress=strain * channel.modulus.to("MPa"))
        unit = parse_unit("MPa")
    if wanted:
        scale = calibration.to_stress * unit.scale_to(wanted)
        calibration, unit = replace(calibration, to_stress=scale), wanted
    faults = {*table.leave_out, *channel.leave_out} - {"duplicates"}
    return ChannelRecipe(
        unit,
        origin,
        channel.inputs,
        zero,
        channel.zero.seconds if channel.zero and not channel.zero.reading else None,
        calibration,
        channel.temperature.channel if channel.temperature else None,
        channel.low_pass.to("Hz") if channel.low_pass else None,
        tuple(sorted(faults)) if channel.column else (),
    )


def _origin(
    channel: Channel,
    stated: Unit | None,
    made: Mapping[str, ChannelRecipe],
    file: str,
    groups: Sequence[Group],
) -> tuple[Origin, Unit]:
    if channel.formula:
        formula = _formula(channel.formula, channel, made, stated)
        return formula, formula.unit
    if channel.gains:
        terms = {name: _times(made[name].unit, gain) for name, gain in channel.gains.items()}
        unit = stated or next(iter(terms.values())).unit
        return FromGains({name: _difference(term, unit) for name, term in terms.items()}), unit
    if (rosette := channel.rosette) and channel.modulus:
        scales = tuple(_to_strain(made[name].unit, False) for name in rosette.gauges)
        settings = (rosette.layout, rosette.output, channel.modulus.to("MPa"), channel.poisson)
        unit = parse_unit("deg" if rosette.output == "angle" else "MPa")
        if stated and stated != unit:
            raise InputError(f"this output of a rosette is in {unit}", "Remove `unit`.")
        return FromRosette(rosette.gauges, scales, *settings), unit
    assert channel.column is not None
    found = stated or known_unit(column_in(file, groups, channel.column)[1].unit)
    return FromColumn(channel.column, found, stated is not None, channel.relabel), found or NUMBER


def _formula(
    formula: Formula, channel: Channel, made: Mapping[str, ChannelRecipe], stated: Unit | None
) -> FromFormula:
    constants = {
        name: channel.constants[name] for name in formula.names if name in channel.constants
    }
    units = {name: found.unit for name, found in made.items()}
    bound = formula.bind(units | {name: found.unit for name, found in constants.items()})
    unit = stated or bound.unit
    bound.unit.scale_to(unit)
    unlabelled = all(used == NUMBER for used in bound.units.values())
    if unlabelled and unit.factor != 1 and unit.symbol not in ("deg", "%"):
        raise InputError(
            f"the formula gives a plain number, which {unit} would multiply by {1 / unit.factor:g}",
            "Give the unit to its column, or to a constant in the formula.",
        )
    return FromFormula(bound, {name: found.value for name, found in constants.items()}, unit)


def _condition(
    formula: Formula, channel: Channel, made: Mapping[str, ChannelRecipe]
) -> FromFormula:
    condition = _formula(formula, channel, made, None)
    if condition.unit != NUMBER or not channel.moving_inputs:
        raise InputError(
            "this is not a condition on a channel",
            'Write it like "abs(speed) > least", with `least` in `constants`.',
        )
    return condition


def _calibration(
    channel: Channel, unit: Unit, made: Mapping[str, ChannelRecipe]
) -> tuple[Calibration, Unit]:
    circuit = thermal = None
    if bridge := channel.bridge:
        ratio = _to_ratio(unit, bridge.excitation) * (-1 if bridge.inverted else 1)
        circuit = BridgeCircuit(ratio, bridge.layout, bridge.gauge_factor, channel.poisson)
        unit = parse_unit("um/m")
    gain = _times(unit, channel.gain or Quantity(1.0))
    unit = gain.unit
    offset = _difference(channel.offset, unit) if channel.offset else 0.0
    if temperature := channel.temperature:
        degree = made[temperature.channel].unit
        if not degree.fits("K"):
            raise InputError(
                f"the temperature {temperature.channel!r} is {degree.label}", "Give its unit."
            )
        coefficients = tuple(
            c.value * c.unit.scale_to(unit / (degree**power if power > 1 else degree))
            for power, c in enumerate(temperature.coefficients, start=1)
        )
        thermal = ThermalOutput(temperature.reference.to(degree), coefficients)
    return Calibration(circuit, gain.value, offset, thermal), unit


def _comparable(quantity: Quantity, unit: Unit) -> Quantity:
    """Strain, mV/V and plain numbers convert into each other, and none may stand for another."""
    given = quantity.unit
    if not quantity.value and given == NUMBER:
        return Quantity(0.0, unit)
    if bool(given.symbol) != bool(unit.symbol) or given.is_bridge_signal != unit.is_bridge_signal:
        raise InputError(
            f"{quantity} is {given.label}, and the channel at that step is {unit.label}",
            "Give both in units of one kind.",
        )
    return quantity


def _difference(quantity: Quantity, unit: Unit) -> float:
    quantity = _comparable(quantity, unit)
    return quantity.value * quantity.unit.scale_to(unit)


def _times(unit: Unit, gain: Quantity) -> Quantity:
    """One `unit` times the gain: 1 mV/V times 25 kN/(mV/V) is 25 kN."""
    if gain.unit == NUMBER:
        return Quantity(gain.value, unit)
    if not unit.dimension and unit.factor == 1 and "V" not in gain.unit.symbol:
        return gain
    if unit == NUMBER:
        return gain
    symbol = gain.unit.symbol
    for slash in re.finditer("/", symbol):
        above = known_unit(symbol[: slash.start()]) or NUMBER
        same_kind = unit.dimension or unit.is_bridge_signal == ("V" in symbol[slash.end() :])
        if same_kind and (unit * gain.unit).fits(above):
            return Quantity(gain.value * (unit * gain.unit).scale_to(above), above)
    raise InputError(
        f"a gain in {gain.unit} does not say what it is per, and the reading is in {unit}",
        f'Write it like "{gain.value:g} kN/({unit})".',
    )


def _to_ratio(unit: Unit, excitation: Quantity | None) -> float:
    if unit.is_bridge_signal:
        return unit.factor
    if unit.fits("V") and excitation:
        return unit.scale_to("V") / excitation.to("V")
    raise InputError(
        f"a bridge needs a signal in mV/V, and this one is {unit.label}",
        "Give the bridge's `excitation`." if unit.fits("V") else "Give the column's `unit`.",
    )


def _to_strain(unit: Unit, plain_is_strain: bool) -> float:
    if unit.is_bridge_signal or unit.fits("V"):
        raise InputError(
            f"{unit} is a bridge's signal, not strain",
            'Add bridge = { layout = "quarter", gauge_factor = … }.',
        )
    if unit == NUMBER and not plain_is_strain:
        raise InputError("the strain has no unit", 'Give it: unit = "um/m", or unit = "strain".')
    if unit.dimension or unit.symbol in ("deg", "rad"):
        raise InputError(f"a modulus needs strain, and this is {unit}", "Remove `modulus`.")
    return unit.factor
