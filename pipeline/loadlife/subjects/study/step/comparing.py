"""The cases' figures, set against the first case's and ranked."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.judging import JudgedFigure
from loadlife.subjects.study.maths.comparing import Ratio, error_from_bound, margin, ratio_of
from loadlife.subjects.study.results import CaseAnswer
from loadlife.subjects.versions import Version
from loadlife.units import parse_unit


def answer_of(
    table: str, version: Version, first: Version, level: float, compared: bool = True
) -> CaseAnswer:
    figure, scale = version.figures[table], _scale(version.figures[table], first.figures[table])
    ratio = _ratio(table, version, first, level) if compared else None

    def shown(value: float | None) -> float | None:
        return float(value * (scale or 1)) if value is not None and math.isfinite(value) else None

    return {
        "name": version.names[table],
        "value": shown(figure.value),
        "unit": first.figures[table].unit if scale else figure.unit,
        "cautious": shown(figure.cautious),
        "favourable": shown(figure.favourable),
        "required": shown(figure.required),
        "larger_is_safer": figure.larger_is_safer,
        "verdict": version.verdicts.get(table),
        "doubts": list(version.doubts.get(table, ())),
        "ratio": ratio.value if ratio else None,
        "ratio_lower": ratio.lower if ratio else None,
        "ratio_upper": ratio.upper if ratio else None,
        "differs": ratio.differs if ratio else None,
    }


def ranked(versions: Mapping[str, Version], tables: Sequence[str]) -> dict[str, str]:
    """The cases that have all the answers, the best first, each with its table of least margin.

    Verdicts come first, then the margins over the requirements from the least up. Answers without
    a requirement follow, each against the best of its unit, so that the shortest life counts most.
    """
    whole = {name: it for name, it in versions.items() if set(tables) <= it.figures.keys()}
    first = next(iter(whole.values()), Version()).figures
    # A life in cycles cannot be ranked against one in hours.
    whole = {
        name: version
        for name, version in whole.items()
        if all(_scale(version.figures[table], first[table]) for table in tables)
    }
    figures = [version.figures[table] for version in whole.values() for table in tables]
    best: dict[tuple[str, bool], float] = {}
    for kind, figure in {(it.unit, it.larger_is_safer): it for it in figures}.items():
        rivals = [it.value * scale for it in figures if (scale := _scale(it, figure))]
        best[kind] = max(rivals) if figure.larger_is_safer else min(rivals)

    def margins(version: Version) -> list[tuple[bool, float, str]]:
        found = []
        for table in tables:
            figure = version.figures[table]
            reference = figure.required
            if reference is None:
                reference = best[figure.unit, figure.larger_is_safer]
            spare = margin(figure.value, reference, figure.larger_is_safer)
            found.append((figure.required is None, round(spare, 9), table))
        return sorted(found)

    def rank(name: str) -> tuple[tuple[int, int], list[float]]:
        return _failures(whole[name], tables), [-it[1] for it in margins(whole[name])]

    return {name: margins(whole[name])[0][2] for name in sorted(whole, key=rank)} if tables else {}


def is_as_good(version: Version, best: Version, tables: Sequence[str], level: float) -> bool:
    def shown_worse(table: str) -> bool:
        own, other = version.figures[table], best.figures[table]
        if (ratio := _ratio(table, version, best, level)) is None:
            return True
        value = own.value * (_scale(own, other) or 1)
        return ratio.differs and margin(value, other.value, own.larger_is_safer) < 0

    same_verdicts = _failures(version, tables) == _failures(best, tables)
    return same_verdicts and not any(map(shown_worse, tables))


def _failures(version: Version, tables: Sequence[str]) -> tuple[int, int]:
    verdicts = [version.verdicts[table] for table in tables]
    return verdicts.count("not-met"), verdicts.count("unproven")


def _scale(figure: JudgedFigure, other: JudgedFigure) -> float | None:
    """Into the other's unit; None where the two are figures of different kinds."""
    if figure.larger_is_safer != other.larger_is_safer:
        return None
    unit = parse_unit(figure.unit)
    return unit.scale_to(other.unit) if unit.fits(other.unit) else None


def _ratio(table: str, version: Version, base: Version, level: float) -> Ratio | None:
    figure, other = version.figures[table], base.figures[table]
    if (scale := _scale(figure, other)) is None:
        return None
    errors = (_errors(table, it, level) for it in (version, base))
    return ratio_of(figure.value * scale, next(errors), other.value, next(errors), level)


def _errors(table: str, version: Version, level: float) -> dict[Hashable, tuple[Floats, float]]:
    """Keyed so that only the errors of one and the same sample meet."""
    figure = version.figures[table]
    if not figure.errors:
        # Without the sources, none is taken to cancel unless the whole table is unchanged.
        error = error_from_bound(figure.value, figure.cautious, level)
        return {version.keys[table]: (np.array([error]), math.inf)}
    return {
        (it.table, it.part, version.samples.get(it.table), len(it.effects)): (
            np.asarray(it.effects, float),
            it.degrees_of_freedom,
        )
        for it in figure.errors
    }
