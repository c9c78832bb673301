"""One channel of a field table with its units resolved."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from loadlife.errors import InputError
from loadlife.formulas import Formula
from loadlife.readers.columns import find_column
from loadlife.readers.source import Column, Group
from loadlife.signals.conditioning import BridgeCircuit, Calibration, ThermalOutput
from loadlife.subjects.field.schema.channel import Channel, TimeWindow
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.origins import (
    ChannelOrigin,
    ChannelSetup,
    FromClasses,
    FromColumn,
    FromComputation,
    FromFormula,
    FromGains,
    ShuntStep,
)
from loadlife.subjects.field.step.rosettes import RosetteStress
from loadlife.units import NUMBER, Quantity, Unit, known_unit, parse_unit

Resolved = TypeVar("Resolved")


def column_in(file: str, groups: Sequence[Group], name: str | int) -> tuple[int, Column]:
    """A column and the index of its group."""
    try:
        group, column = find_column(groups, name)
    except InputError as error:
        raise InputError.of(
            replace(p, cause=f"in {file}, {p.cause}") for p in error.problems
        ) from None
    return groups.index(group), column


def channel_setup(
    table: FieldRecords,
    name: str,
    channel: Channel,
    made: Mapping[str, ChannelSetup],
    file: str,
    groups: Sequence[Group],
) -> ChannelSetup:
    # Beside a modulus, a unit of stress can only be meant for the result.
    wanted = channel.unit if channel.modulus and channel.unit and channel.unit.fits("Pa") else None
    stated = None if wanted else channel.unit
    origin, unit = _origin(name, channel, stated, made, file, groups)
    zeros = tuple(
        _comparable(zero.reading, unit).to(unit) if zero.reading else zero.seconds
        for zero in channel.zero
    )
    calibration, unit, shunts = _calibration(channel, unit, made)
    if channel.modulus and not channel.rosette:
        strain = _to_strain(unit, plain_is_strain=stated is not None and not shunts)
        calibration = replace(calibration, to_stress=strain * channel.modulus.to("MPa"))
        unit = parse_unit("MPa")
    if wanted:
        scale = calibration.to_stress * unit.scale_to(wanted)
        calibration, unit = replace(calibration, to_stress=scale), wanted
    faults = {*table.leave_out, *channel.leave_out} - {"duplicates", "repeats"}
    zero = _for_every_file(channel.zero, zeros)
    own = any(zero.files or not zero.reading for zero in channel.zero)
    zeroed_with = name if own else _zeroed_source(table, channel) if channel.temperature else None
    ruling = table.channel[zeroed_with].zero if zeroed_with and channel.temperature else ()
    return ChannelSetup(
        unit,
        origin,
        channel.sources,
        zero if isinstance(zero, float) else 0.0,
        zero if isinstance(zero, tuple) else None,
        calibration,
        channel.temperature.channel if channel.temperature else None,
        _for_every_file(ruling, [None if it.reading else it.seconds for it in ruling]),
        zeroed_with,
        zeros,
        _for_every_file(channel.shunt, shunts),
        shunts,
        channel.low_pass.to("Hz") if channel.low_pass else None,
        tuple(sorted(faults)) if channel.column else (),
        channel.hold,
        unit.fits("K") and _is_difference(origin, made),
    )


def _for_every_file(stated: Sequence[TimeWindow], resolved: Sequence[Resolved]) -> Resolved | None:
    return next((it for own, it in zip(stated, resolved, strict=True) if not own.files), None)


def _zeroed_source(table: FieldRecords, channel: Channel) -> str | None:
    """One of the channel's sources, if they were all zeroed over the same windows."""
    found: dict[object, str | None] = {}
    waiting = list(channel.sources)
    for name in waiting:
        if (source := table.channel.get(name)) is None:
            found[None] = None
            continue
        zeroed = any(zero.reading is None for zero in source.zero)
        if zeroed and not source.temperature:
            found[tuple((zero.seconds, zero.files) for zero in source.zero)] = name
        elif zeroed or source.column is not None:
            found[None] = None
        else:
            waiting += [used for used in source.sources if used not in waiting]
    if len(found) > 1:
        raise InputError(
            "its sources were not all zeroed over one window, so it is unknown how much of the "
            "thermal output their zeros hold",
            "Move `temperature` to the gauges, or give this channel a `zero` window of its own.",
        )
    return next(iter(found.values()), None)


def _is_difference(origin: ChannelOrigin, made: Mapping[str, ChannelSetup]) -> bool:
    if isinstance(origin, FromGains):
        levels = _levels(origin.gains, made)
        return (
            bool(levels)
            and abs(sum(gain / made[n].unit.factor for n, gain in levels.items())) < 1e-9
        )
    return isinstance(origin, FromFormula) and origin.formula.is_difference


def _levels(gains: Mapping[str, float], made: Mapping[str, ChannelSetup]) -> dict[str, float]:
    """The gains of the channels that are temperatures, and not differences of them."""
    return {n: g for n, g in gains.items() if made[n].unit.fits("K") and not made[n].is_difference}


def _gains(
    stated: Mapping[str, Quantity], made: Mapping[str, ChannelSetup], unit: Unit | None
) -> tuple[FromGains, Unit]:
    terms = {name: _times(made[name].unit, gain) for name, gain in stated.items()}
    unit = unit or next(iter(terms.values())).unit
    gains = {name: _difference(term, unit) for name, term in terms.items()}
    # A mean of temperatures is a temperature, and their difference is none, on whichever scales.
    levels = _levels(gains, made) if unit.fits("K") else {}
    shares = {name: gain * unit.factor / made[name].unit.factor for name, gain in levels.items()}
    whole = sum(shares.values())
    if not any(math.isclose(whole, kept, abs_tol=0.011) for kept in (0, 1)):
        return FromGains(gains), unit
    shifts = (share * (made[n].unit.zero_point - unit.zero_point) for n, share in shares.items())
    return FromGains(gains, sum(shifts) / unit.factor), unit


def _origin(
    name: str,
    channel: Channel,
    stated: Unit | None,
    made: Mapping[str, ChannelSetup],
    file: str,
    groups: Sequence[Group],
) -> tuple[ChannelOrigin, Unit]:
    if channel.formula:
        formula = _formula(channel.formula, channel.constants, made, stated)
        return formula, formula.unit
    if channel.gains:
        return _gains(channel.gains, made, stated)
    if rosette := rosette_of(channel, made):
        unit = rosette.outputs[rosette.output]
        if stated and stated != unit:
            raise InputError(f"this output of a rosette is in {unit}", "Remove `unit`.")
        return FromComputation(name, rosette.output), unit
    if channel.column is None:
        edges = (column_in(file, groups, edge)[1].unit for edge in channel.edges or ())
        unit = stated or next(filter(None, map(known_unit, edges)), NUMBER)
        return FromClasses(channel.edges, channel.classes, unit), unit
    found = stated or known_unit(column_in(file, groups, channel.column)[1].unit)
    return FromColumn(channel.column, found, stated is not None, channel.relabel), found or NUMBER


def rosette_of(channel: Channel, made: Mapping[str, ChannelSetup]) -> RosetteStress | None:
    if not (rosette := channel.rosette) or not channel.modulus:
        return None
    scales = tuple(_to_strain(made[name].unit, False) for name in rosette.gauges)
    material = channel.modulus.to("MPa"), channel.poisson
    return RosetteStress(rosette.gauges, scales, rosette.layout, rosette.output, *material)


def _formula(
    formula: Formula,
    named: Mapping[str, Quantity],
    made: Mapping[str, ChannelSetup],
    stated: Unit | None,
) -> FromFormula:
    constants = {name: named[name] for name in formula.names if name in named}
    units = {name: found.unit for name, found in made.items()}
    bound = formula.bind(
        units | {name: found.unit for name, found in constants.items()},
        differences=[name for name, found in made.items() if found.is_difference],
        plain={name: found.value for name, found in constants.items() if found.unit == NUMBER},
    )
    unit = stated or bound.unit
    bound.require_unit(unit)
    unlabelled = all(used == NUMBER for used in bound.units.values())
    if unlabelled and unit.factor != 1 and unit.symbol not in ("deg", "%"):
        raise InputError(
            f"the formula gives a plain number, which {unit} would multiply by {1 / unit.factor:g}",
            "Give the unit to its column, or to a constant in the formula.",
        )
    return FromFormula(bound, {name: found.value for name, found in constants.items()}, unit)


def condition_of(
    formula: Formula, constants: Mapping[str, Quantity], made: Mapping[str, ChannelSetup]
) -> FromFormula:
    condition = _formula(formula, constants, made, None)
    if condition.unit != NUMBER or not condition.inputs:
        raise InputError(
            "this is not a condition on a channel",
            'Write it like "abs(speed) > least", with `least` in `constants`.',
        )
    return condition


def _calibration(
    channel: Channel, unit: Unit, made: Mapping[str, ChannelSetup]
) -> tuple[Calibration, Unit, tuple[ShuntStep, ...]]:
    circuit = thermal = None
    if bridge := channel.bridge:
        ratio = _to_ratio(unit, bridge.excitation) * (-1 if bridge.inverted else 1)
        circuit = BridgeCircuit(ratio, bridge.layout, bridge.gauge_factor, channel.poisson)
        unit = parse_unit("um/m")
    gain = _times(unit, channel.gain or Quantity(1.0))
    unit, shunts = _shunts(channel, gain.unit)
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
    return Calibration(circuit, gain.value, offset, thermal), unit, shunts


def _shunts(channel: Channel, unit: Unit) -> tuple[Unit, tuple[ShuntStep, ...]]:
    """Also the unit after the shunt, which may calibrate a reading in volts or counts."""
    steps = [shunt.equals for shunt in channel.shunt]
    if modulus := channel.modulus:
        strain = parse_unit("um/m")
        steps = [
            Quantity(1e6 * it.to("MPa") / modulus.to("MPa"), strain) if it.unit.fits("MPa") else it
            for it in steps
        ]
    if not steps:
        return unit, ()
    first = steps[0].unit
    if unit.symbol and not first.symbol:
        raise InputError("the shunt's step has no unit", 'Write it like equals = "1000 um/m".')
    alike = first.fits(unit) and first.is_bridge_signal == unit.is_bridge_signal
    sets_unit = not (alike and unit.symbol)
    unit = first if sets_unit else unit
    pairs = zip(channel.shunt, steps, strict=True)
    return unit, tuple(
        ShuntStep(it.seconds, _difference(step, unit), sets_unit) for it, step in pairs
    )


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
