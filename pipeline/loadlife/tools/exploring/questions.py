"""The short ways to a first hinge life and a first weld life.

Each asks only for what the records cannot tell. What it asks next depends on the answers so far.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from loadlife.campaign.editing import from_typed
from loadlife.campaign.editing_tables import with_table
from loadlife.campaign.values import Reference
from loadlife.engine.session import Trial
from loadlife.errors import InputError
from loadlife.subjects.fatigue.schema import CATEGORIES
from loadlife.tools.exploring.edits import with_channels_named
from loadlife.tools.exploring.markers import channel_units, files_of
from loadlife.tools.exploring.settings import with_setting
from loadlife.units import known_unit, parse_quantity

Answers = Mapping[str, str]

STATED = "-"
"""The choice of a stated load in place of a channel."""
_STRAINS = ("um/m", "mm/m", "m/m", "strain")


@dataclass(frozen=True)
class Question:
    name: str
    unit: str = ""
    """That of a bare number."""
    choices: Mapping[str, str] | None = None
    """Each with its unit, if it has one."""
    required: bool = True
    default: str = ""
    decides: bool = False
    """The questions after it depend on its answer."""


@dataclass(frozen=True)
class Guide:
    questions: Callable[[Trial, Answers], Iterator[Question]]
    """They end early where the records allow no answer."""
    write: Callable[[str, Trial, str, Mapping[str, Any]], str]
    """The campaign's text with the table of this name."""

    def answered(self, text: str, trial: Trial, name: str, answers: Answers) -> str:
        values = {}
        for it in self.questions(trial, answers):
            typed = answers.get(it.name, it.default).strip()
            if (it.required and not typed) or (typed and typed not in (it.choices or [typed])):
                raise InputError("a question is still open", "Answer each that has a star.")
            if typed:
                values[it.name] = from_typed(typed, f"1 {it.unit}") if it.unit else typed
        return self.write(text, trial, name, values)


def _hinge_questions(trial: Trial, answers: Answers) -> Iterator[Question]:
    benches = {at.name: it.result for at, it in trial.outcomes.items() if at.kind == "bench"}
    only = next(iter(benches)) if len(benches) == 1 else ""
    yield Question("bench", choices=dict.fromkeys(benches, ""), default=only, decides=True)
    if not (bench := benches.get(answers.get("bench") or only)):
        return
    units, channels = bench["units"], channel_units(trial)
    on_pressure, by_distance = _fits(units["load"], "MPa"), _fits(units["time"], "m")
    loads = {
        name: unit
        for name, unit in channels.items()
        if not unit or _fits(unit, units["load"]) or (on_pressure and _fits(unit, "kN"))
    }
    # Never chosen for the user: a cylinder's pressure and a boom's stress are in MPa too.
    yield Question("load", choices=loads | {STATED: ""}, decides=True)
    load, unit = answers.get("load", ""), loads.get(answers.get("load", ""), "")
    if load == STATED:
        yield Question("mean", units["load"], decides=True)
        with suppress(InputError):
            unit = parse_quantity(answers.get("mean", "")).unit.symbol
        yield Question("sd", unit or units["load"], required=False)
    elif load in loads and not unit:
        yield Question("unit", decides=True)
        unit = answers.get("unit", "")
    turns = False
    if on_pressure and _fits(unit, "kN"):
        yield Question("diameter", "mm")
        yield Question("width", "mm")
        angles = {name: it for name, it in channels.items() if it in ("deg", "rad")}
        if by_distance and angles:
            yield Question("angle", choices=angles, required=False, decides=True)
            turns = answers.get("angle") in angles
    yield Question("wear_limit", units["wear"])
    yield Question("initial_wear", units["wear"], required=False)
    if not (turns or _fits(units["time"], "h")):
        yield Question("usage", f"{units['time']}/h", required=False)
    yield Question("service_life", "h", required=False)


def _write_hinge(text: str, trial: Trial, name: str, values: Mapping[str, Any]) -> str:
    def picked(*keys: str) -> dict[str, Any]:
        return {key: values[key] for key in keys if key in values}

    load = picked("mean", "sd") if values["load"] == STATED else {"channel": values["load"]}
    if "unit" in values:
        text = _with_channel_keys(text, trial, values["load"], picked("unit"))
    table = picked("bench")
    if "diameter" in values:
        angle = {"angle": {"channel": values["angle"]}} if "angle" in values else {}
        table["joint"] = picked("diameter", "width") | {"force": load} | angle
    else:
        table["load"] = load
    table |= picked("wear_limit", "initial_wear", "usage", "service_life")
    required = {"required_gamma": 90} if "service_life" in values else {}
    return with_table(text, ("hinge", name), table | required)


def _weld_questions(trial: Trial, answers: Answers) -> Iterator[Question]:
    gauges = {
        name: unit
        for name, unit in channel_units(trial).items()
        if not unit or unit in _STRAINS or _fits(unit, "MPa")
    }
    yield Question("stress", choices=gauges, decides=True)
    if (stress := answers.get("stress", "")) not in gauges:
        return
    if not (unit := gauges[stress]):
        yield Question("unit", decides=True)
        unit = str(known_unit(answers.get("unit", "")))
    if unit in _STRAINS:
        yield Question("modulus", "GPa", default="210 GPa")
    field = Reference("field", stress.partition(".")[0])
    if field in trial.outcomes and not files_of(trial, field.name).work.timed:
        yield Question("sample_rate", "Hz")
    yield Question("category", choices=dict.fromkeys(map(str, CATEGORIES), ""))
    yield Question("required_life", "h", required=False)


def _write_weld(text: str, trial: Trial, name: str, values: Mapping[str, Any]) -> str:
    channel = values["stress"]
    if own := {key: values[key] for key in ("unit", "modulus") if key in values}:
        text = _with_channel_keys(text, trial, channel, own)
    if rate := values.get("sample_rate"):
        text = with_setting(text, ("field", channel.partition(".")[0], "sample_rate"), rate)
    curve = {"standard": "EN 1993-1-9", "category": int(values["category"])}
    life = {"required_life": values["required_life"]} if "required_life" in values else {}
    return with_table(text, ("fatigue", name), {"stress": channel, "curve": curve} | life)


def _with_channel_keys(text: str, trial: Trial, channel: str, values: Mapping[str, Any]) -> str:
    field, _, name = channel.partition(".")
    text = with_channels_named(text, field, files_of(trial, field).work.setup)
    for key, value in values.items():
        text = with_setting(text, ("field", field, "channel", name, key), value)
    return text


def _fits(symbol: str, example: str) -> bool:
    unit = known_unit(symbol)
    return bool(unit and unit.fits(example))


GUIDES = {
    "hinge": Guide(_hinge_questions, _write_hinge),
    "fatigue": Guide(_weld_questions, _write_weld),
}
