"""`[part.*]`, `[rope.*]`, `[limit_state.*]` and `[structure.*]`: will it hold?"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from loadlife.campaign.physical import physical
from loadlife.campaign.random import Random
from loadlife.campaign.table import CampaignTable, Keys, Neighbours
from loadlife.campaign.values import (
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    ChannelReference,
    FormulaText,
    NameOf,
    Number,
    Probability,
    Reference,
    kind,
)
from loadlife.errors import InputError, Problem, located, suggest
from loadlife.subjects.cross_section import CrossSection, Length
from loadlife.subjects.mechanism.places import CutName
from loadlife.subjects.strength.maths.steel import STEEL_MODULUS
from loadlife.subjects.strength.schema.values import (
    BreakingForce,
    Correlation,
    Factor,
    Force,
    Gauge,
    Hoist,
    Moment,
    PartLoad,
    Sheave,
    SizeRequest,
    StatedService,
    Strength,
    Stress,
    correlation_problems,
    random_keys,
)

MAX_VARIABLES = 200
MAX_SECTIONS = 50

PartName = Annotated[Reference, NameOf("part")]
RopeName = Annotated[Reference, NameOf("rope")]
LimitStateName = Annotated[Reference, NameOf("limit_state")]

_NORMAL_LOADS = ("axial", "bending", "lateral_bending")
_LOADS = (*_NORMAL_LOADS, "torque", "shear", "lateral_shear")


class Element(StatedService):
    """What parts, ropes and limit states have in common."""

    size: SizeRequest | None = None
    correlations: Annotated[tuple[Correlation, ...], ONE_OR_MORE] = ()

    @property
    def quantities(self) -> dict[str, Random]:
        """Every input, under the name that `size`, `correlations` and the results know it by."""
        return random_keys(self)

    def resolved(self, campaign: Neighbours) -> Self:
        """With what it takes from other tables written in."""
        return self

    @property
    def _is_complete(self) -> bool:
        return True

    def _form_problems(self) -> Iterator[Problem]:
        yield from ()

    def _question_problems(self) -> Iterator[Problem]:
        quantities = self.quantities
        yield from correlation_problems(self.correlations, quantities)
        stated = [name for name, quantity in quantities.items() if quantity.channel is None]
        if self.size and self.size.solve not in stated:
            yield Problem(
                f"{self.size.solve!r} is not a stated quantity of this table",
                suggest(self.size.solve, stated),
                "size.solve",
            )
        fields = {each.channel.field for each in quantities.values() if each.channel}
        if self.service_time and len(fields) != 1:
            yield Problem(
                "service_time needs measured loads, all from one [field.*] table",
                "For stated loads, give the number of `applications` instead.",
                "service_time",
            )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        problems = list(self._form_problems())
        if problems := problems or (list(self._question_problems()) if self._is_complete else []):
            raise InputError.of(problems)
        return self


class Loaded(Element):
    """What parts and ropes have in common."""

    dynamic_factor: Factor | None = None
    """Multiplies the loads; 1 by default."""
    dynamic_scales: Literal["load", "mean"] = "load"
    """`load` scales the scatter too. `mean` is the papers' way, which overstates reliability."""


class Part(Loaded):
    """A bar or boom section under loads, or a known stress, against its strength."""

    section: CrossSection | None = None
    cut: CutName | None = None
    """`MECHANISM.CUT`: gives axial, shear and bending, and the section unless one is stated."""
    strength: Strength | None = None
    shear_strength: Strength | None = None
    """In place of `strength`, under torque and shear forces alone."""
    stress: Stress | None = None
    """In place of a section and its loads."""
    axial: Force | None = None
    """Positive in tension."""
    bending: Moment | None = None
    """In the plane of the height; positive stretches the top."""
    lateral_bending: Moment | None = None
    """In the plane of the width; positive stretches the right side."""
    torque: Moment | None = None
    shear: Force | None = None
    """Along the height."""
    lateral_shear: Force | None = None
    """Along the width."""
    theory: Literal["max-shear", "von-mises"] = "max-shear"
    concentration: Annotated[Factor, physical("stress-factor")] | None = None
    """Multiplies the equivalent stress; 1 by default."""
    gauges: Annotated[tuple[Gauge, ...], ONE_OR_MORE] = ()
    modulus: Annotated[Amount, kind("MPa"), POSITIVE, physical("modulus")] | None = None
    """Young's modulus, for the buckling of walls; steel's by default."""

    @property
    def modulus_mpa(self) -> float:
        return self.modulus.to("MPa") if self.modulus else STEEL_MODULUS

    @property
    def quantities(self) -> dict[str, Random]:
        return (random_keys(self.section) if self.section else {}) | random_keys(self)

    def resolved(self, campaign: Neighbours) -> Self:
        if self.cut is None or any(self.cut.problems(campaign)):
            return self
        loads = {key: PartLoad.model_construct(channel=it) for key, it in self.cut.channels.items()}
        section = self.section or self.cut.section(campaign.table(self.cut.table))
        return self.model_copy(update={**loads, "section": section, "cut": None})

    def references(self) -> Iterator[tuple[Keys, Reference | ChannelReference]]:
        yield from super().references()
        for channel in self.cut.channels.values() if self.cut and self.cut.field else ():
            yield ("cut",), channel

    def conflicts(self, campaign: Neighbours) -> Iterator[Problem]:
        if self.cut is None:
            return
        if problems := list(self.cut.problems(campaign)):
            yield from problems
        elif (whole := self.resolved(campaign)).section is None:
            yield Problem(
                f"neither this part nor the cut {self.cut} has a section",
                "Give one of them a `section`.",
                "cut",
            )
        else:
            yield from whole._question_problems()

    @property
    def _is_complete(self) -> bool:
        return self.cut is None

    def _form_problems(self) -> Iterator[Problem]:
        loads = [key for key in _LOADS if getattr(self, key)]
        of_cut = list(self.cut.channels) if self.cut else []
        for key in (key for key in loads if key in of_cut):
            yield Problem(f"the cut gives {key} already", f"Remove {key}, or the cut.", key)
        loads += of_cut
        if bool(self.strength) == bool(self.shear_strength):
            yield Problem("a part needs one strength", "Give either strength or shear_strength.")
        elif self.shear_strength and set(loads) & set(_NORMAL_LOADS):
            yield Problem(
                "shear_strength suits only torque and shear forces",
                "Give strength instead: the theory then combines the stresses.",
                "shear_strength",
            )
        if self.stress and (loads or self.section or self.gauges):
            yield Problem(
                "a part with a given stress takes no section, loads or gauges",
                "Remove them, or remove stress. A measured stress to compare goes in `gauges`.",
                "stress",
            )
        if not self.stress and not (loads and (self.section or self.cut)):
            yield Problem(
                "the part's stress cannot be found",
                f"Give stress, a cut, or a section and at least one of {', '.join(_LOADS)}.",
            )


class Rope(Loaded):
    """A wire rope in tension, with any bending."""

    diameter: Annotated[Length, physical("rope-diameter")] | None = None
    fill_factor: Annotated[Number, Field(gt=0, le=1), physical("fill-factor")] | None = None
    """The metallic share of the rope's circle; 1 by default, as in the paper."""
    strength: Strength | None = None
    """Of the wires."""
    breaking_force: BreakingForce | None = None
    """The maker's figure for the whole rope, in place of `strength`."""
    tension: Force
    bending: Moment | None = None
    sheave: Sheave | None = None
    hoist: Hoist | None = None
    """Gives the dynamic factor."""

    @property
    def quantities(self) -> dict[str, Random]:
        sheave = random_keys(self.sheave) if self.sheave else {}
        return random_keys(self) | {f"sheave.{key}": value for key, value in sheave.items()}

    def _form_problems(self) -> Iterator[Problem]:
        if bool(self.strength) == bool(self.breaking_force):
            yield Problem("a rope needs one strength", "Give either strength or breaking_force.")
        if not self.diameter and (self.strength or self.bending or self.sheave):
            yield Problem(
                "the key 'diameter' is missing", "Add it: strength, bending and sheave need it."
            )
        if self.hoist and self.dynamic_factor:
            yield Problem(
                "both hoist and dynamic_factor are given", "Keep one of them.", "dynamic_factor"
            )
        if self.breaking_force and self.size and self.size.solve == "diameter":
            yield Problem(
                "a maker's breaking force holds for one diameter only",
                "Solve for breaking_force, and choose the rope from the catalogue.",
                "size.solve",
            )
        if self.tension.unit and self.tension.law_in("kN").mean <= 0:
            yield Problem("the tension is not above zero", "Give a positive mean.", "tension")


class LimitState(Element):
    """Any failure condition: it fails where the formula is below zero."""

    formula: FormulaText
    variables: Annotated[dict[str, Random], Field(min_length=1, max_length=MAX_VARIABLES)]
    constants: dict[str, Amount] = Field(default_factory=dict)
    repeated: Annotated[tuple[str, ...], ONE_OR_MORE] = ()
    """The variables that are drawn anew at each application, as channels always are."""

    @property
    def quantities(self) -> dict[str, Random]:
        fixed = {name: Random.model_construct(mean=value) for name, value in self.constants.items()}
        return self.variables | fixed

    def _form_problems(self) -> Iterator[Problem]:
        known = self.quantities
        for name in known:
            if name in ("pi", "π") or (name in self.variables and name in self.constants):
                yield Problem(f"the name {name!r} is already taken", "Rename or remove it.")
        for name in self.formula.names:
            if name not in known:
                cause = f"the formula uses the unknown name {name!r}"
                yield Problem(cause, suggest(name, known), "formula")
        for name in self.repeated:
            if name not in self.variables:
                cause = f"there is no variable {name!r}"
                yield Problem(cause, suggest(name, self.variables), "repeated")
        if self.size and self.size.solve in known and self.size.solve not in self.formula.names:
            cause = f"the formula does not use {self.size.solve}"
            yield Problem(cause, "Solve for a name that it uses.", "size.solve")
        units = {name: quantity.unit for name, quantity in known.items() if quantity.unit}
        # A channel's unit is checked later, once its records have been opened.
        if set(self.formula.names) <= set(units):
            with located("formula"):
                self.formula.bind(units)


class StructureSize(CampaignTable):
    """Size the sections to equal strength."""

    solve: str | None = None
    """By default each section's thickness, or else its diameter, or else its height."""
    reliability: Probability | None = None
    """The target for the whole. By default every section is brought to the weakest one's level."""


class Structure(StatedService):
    """Several sections, of which any one may fail."""

    parts: Annotated[tuple[PartName, ...], ONE_OR_MORE] = ()
    ropes: Annotated[tuple[RopeName, ...], ONE_OR_MORE] = ()
    limit_states: Annotated[tuple[LimitStateName, ...], ONE_OR_MORE] = ()
    shared: Annotated[tuple[str | tuple[str, ...], ...], ONE_OR_MORE] | None = None
    """What varies together: a key, for all sections that have it, or a list of `section.key`."""
    size: StructureSize = Field(default_factory=StructureSize)

    @model_validator(mode="after")
    def _distinct_sections(self) -> Self:
        names = [member.name for member in (*self.parts, *self.ropes, *self.limit_states)]
        if not 1 <= len(names) <= MAX_SECTIONS:
            raise InputError(
                f"a structure needs from 1 to {MAX_SECTIONS} sections",
                "List their names in parts, ropes or limit_states.",
            )
        if len(set(names)) < len(names):
            raise InputError("two sections have the same name", "List each once, or rename one.")
        return self

    def members(self, campaign: Neighbours) -> dict[str, tuple[str, Element]]:
        """Each section's kind and table, by name."""
        return {
            member.name: (member.kind, campaign.table(member).resolved(campaign))
            for member in (*self.parts, *self.ropes, *self.limit_states)
        }

    def quantities(self, campaign: Neighbours) -> dict[str, list[str]]:
        """For each key, the `section.key` of every section that has it."""
        owners: dict[str, list[str]] = {}
        for name, (_, table) in self.members(campaign).items():
            for key in table.quantities:
                owners.setdefault(key, []).append(f"{name}.{key}")
        return owners

    def service(self, campaign: Neighbours) -> StatedService:
        """The table that states the service: this one, or else a section's."""
        tables = (self, *(table for _, table in self.members(campaign).values()))
        return next((each for each in tables if each.applications or each.service_time), self)

    def conflicts(self, campaign: Neighbours) -> Iterator[Problem]:
        owners = self.quantities(campaign)
        dotted = [name for names in owners.values() for name in names]
        for entry in self.shared or ():
            names, known = ([entry], list(owners)) if isinstance(entry, str) else (entry, dotted)
            for name in names:
                if name not in known:
                    yield Problem(f"no section has {name!r}", suggest(name, known), "shared")
        if self.size.solve and self.size.solve not in owners:
            cause = f"no section has {self.size.solve!r}"
            yield Problem(cause, suggest(self.size.solve, owners), "size.solve")
        services = {
            (table.applications, table.service_time and table.service_time.to("h"))
            for _, table in self.members(campaign).values()
        }
        if self.service(campaign) is not self and len(services - {(None, None)}) > 1:
            yield Problem(
                "the sections state different services",
                "Give the structure its own applications or service_time.",
            )
