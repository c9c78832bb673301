"""The value of one key at which the requirements just hold."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from loadlife.campaign.changes import Key, dotted, parts_of
from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.subjects.step import Context
from loadlife.subjects.study.maths.comparing import margin
from loadlife.subjects.study.maths.solving import crossing
from loadlife.subjects.study.results import Solution, TriedValue
from loadlife.subjects.study.schema import Solve
from loadlife.subjects.study.step.cases import label
from loadlife.subjects.study.step.comparing import answer_of
from loadlife.subjects.study.step.keys import types_of
from loadlife.subjects.versions import Version


def required_tables(solve: Solve, context: Context, versions: Sequence[Version]) -> list[str]:
    own = ".".join(parts_of(solve.key)[:2])
    required = [
        table
        for table in context.versions.resting_on(own)
        if any(table in it.figures and it.figures[table].required is not None for it in versions)
    ]
    named = ".".join(parts_of(solve.table)) if solve.table else None
    tables = [it for it in required if it == (named or own)] or ([] if named else required)
    if not tables:
        raise InputError(
            f"no requirement of {named or 'any table'} rests on {solve.key}",
            "State the requirement that is to hold, or solve for another key.",
            context.where("solve"),
        )
    return tables


@dataclass
class Search:
    """Over one version of the campaign. Each value is computed once, for estimate and bound."""

    solve: Solve
    tables: list[str]
    changes: Mapping[Key, Any]
    context: Context
    _tried: dict[float, Version] = field(default_factory=dict)

    def solution(self) -> Solution:
        (estimate, above), (proven, also_above) = self._seek(False), self._seek(True)
        side = above if estimate is not None else also_above
        return {
            "key": dotted(self.solve.key),
            "tables": self.tables,
            "unit": self.solve.between[0].unit.symbol if self.solve.between else "",
            "among": self.solve.between is None,
            "estimate": self._shown(estimate),
            "proven": self._shown(proven),
            "estimate_setting": None if estimate is None else self._setting(estimate),
            "proven_setting": None if proven is None else self._setting(proven),
            "safe_side": None if side is None else "above" if side else "below",
            "estimate_holds_throughout": self._holds_throughout(False),
            "bound_holds_throughout": self._holds_throughout(True),
            "trials": self._trials(),
        }

    def notices(self, found: Solution) -> list[Notice]:
        ends = [label(self._setting(at)) for at in (min(self._tried), max(self._tried))]
        values = {"key": found["key"], "tables": ", ".join(self.tables), "range": " … ".join(ends)}
        if not found["trials"]:
            refusal = next(iter(self._tried.values())).refusal or ""
            return [Notice("no-solution.refused", values | {"refusal": refusal})]
        if found["proven"] is not None:
            return []
        if found["bound_holds_throughout"]:
            return [Notice("no-solution.holds", values)]
        holds = found["estimate"] is not None or found["estimate_holds_throughout"]
        return [Notice("no-solution.bound" if holds else "no-solution.fails", values)]

    def _holds_throughout(self, bound: bool) -> bool:
        margins = [self._margin(at, bound) for at in self._tried]
        return {it >= 0 for it in margins if it is not None} == {True}

    def _seek(self, bound: bool) -> tuple[float | None, bool | None]:
        if self.solve.between is None:
            margins = [self._margin(at, bound) for at in range(len(self.solve.among or ()))]
            holding = (at for at, it in enumerate(margins) if it is not None and it >= 0)
            return next(holding, None), None
        first, second = self.solve.between
        ends = first.value, float(f"{second.to(first.unit):.12g}")
        found = crossing(lambda at: self._margin(at, bound), *ends, self._is_whole)
        return (found.value, found.holds_above) if found else (None, None)

    @property
    def _is_whole(self) -> bool:
        types = types_of(self.context, parts_of(self.solve.key))
        return int in types and float not in types

    def _setting(self, at: float) -> Any:
        if self.solve.between is None:
            return (self.solve.among or ())[int(at)]
        unit = self.solve.between[0].unit.symbol
        return f"{at:.12g} {unit}" if unit else int(at) if self._is_whole else at

    def _shown(self, at: float | None) -> float | str | None:
        if at is None or self.solve.between:
            return at
        setting = self._setting(at)
        return setting if type(setting) in (int, float) else label(setting)

    def _margins(self, at: float, bound: bool) -> dict[str, float]:
        """Empty where that value is bad input, or leaves a table without its figure."""
        if at not in self._tried:
            changes = {**self.changes, parts_of(self.solve.key): self._setting(at)}
            self._tried[at] = self.context.versions.compute(changes, self.tables)
        found = {}
        for table in self.tables:
            figure = self._tried[at].figures.get(table)
            if figure is None or figure.required is None:
                return {}
            values = [figure.value, *([figure.cautious] if bound else [])]
            found[table] = min(
                margin(it, figure.required, figure.larger_is_safer)
                for it in values
                if it is not None
            )
        return found

    def _margin(self, at: float, bound: bool) -> float | None:
        return min(self._margins(at, bound).values(), default=None)

    def _trials(self) -> list[TriedValue]:
        sound = {at: it for at in sorted(self._tried) if (it := self._margins(at, False))}
        if not sound:
            return []
        nearest = min(sound.values(), key=lambda margins: abs(min(margins.values())))
        table, first = min(nearest, key=nearest.__getitem__), self._tried[next(iter(sound))]
        return [
            {
                "at": at,
                "label": label(self._setting(at)),
                "table": table,
                "answer": answer_of(table, self._tried[at], first, 0.0, compared=False),
            }
            for at in sound
        ]
