"""The figures of a run that its history follows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, cast

from loadlife.campaign.loading import TABLE_KINDS
from loadlife.results.document import Results
from loadlife.results.history import Figure, FigureKind
from loadlife.results.strength import LimitStateResult, Verdict


def figures_of(results: Results) -> list[Figure]:
    return [*_hinges(results), *_strength(results), *_fatigue(results), *_fleets(results)]


def requirements_of(results: Results) -> dict[str, bool]:
    """Whether each stated requirement is met, by its table."""
    tables = cast(Mapping[str, Mapping[str, Mapping[str, Any]]], results)
    return {
        f"{kind}.{name}": result["requirement_met"]
        for kind in TABLE_KINDS
        for name, result in tables[kind].items()
        if result.get("requirement_met") is not None
    }


def _figure(
    where: str, kind: FigureKind, value: float | None, unit: str = "", gamma: str | None = None
) -> Figure:
    return {"where": where, "figure": kind, "gamma": gamma, "value": value, "unit": unit}


def _hinges(results: Results) -> Iterator[Figure]:
    for name, hinge in results["hinge"].items():
        where, unit = f"hinge.{name}", hinge["units"]["life"]
        for gamma, life in hinge["gamma_life"].items():
            yield _figure(where, "gamma-life", life["value"], unit, gamma)
            if life["lower"] is not None:
                yield _figure(where, "gamma-life-lower", life["lower"], unit, gamma)
        if (chance := hinge["failure_probability_at_service_life"]) is not None:
            yield _figure(where, "failure-probability", chance)


def _strength(results: Results) -> Iterator[Figure]:
    kinds: dict[str, Mapping[str, LimitStateResult]] = {
        "part": results["part"],
        "rope": results["rope"],
        "limit_state": results["limit_state"],
    }
    for kind, tables in kinds.items():
        for name, result in tables.items():
            yield _failure_probability(f"{kind}.{name}", result)
            if size := result["size"]:
                yield _figure(f"{kind}.{name}", "size", size[size["basis"]], size["unit"])
    for name, structure in results["structure"].items():
        yield _failure_probability(f"structure.{name}", structure)


def _failure_probability(where: str, verdict: Verdict) -> Figure:
    judged = verdict[verdict["basis"]]
    return _figure(where, "failure-probability", judged["failure_probability"] if judged else None)


def _fatigue(results: Results) -> Iterator[Figure]:
    for name, fatigue in results["fatigue"].items():
        where, unit = f"fatigue.{name}", fatigue["units"]["life"]
        yield _figure(where, "fatigue-life", fatigue["life_hours"], unit)
        for gamma, life in fatigue["gamma_life"].items():
            yield _figure(where, "gamma-life", life["value"], unit, gamma)


def _fleets(results: Results) -> Iterator[Figure]:
    for name, fleet in results["fleet"].items():
        lives = (hinge["remaining_life"].get("90") for hinge in fleet["hinges"].values())
        values = [life["value"] for life in lives if life and life["value"] is not None]
        shortest = min(values, default=None)
        yield _figure(f"fleet.{name}", "remaining-life", shortest, fleet["units"]["time"], "90")
    for name, fit in results["replacements"].items():
        where, unit = f"replacements.{name}", fit["units"]["time"]
        for gamma, life in fit["gamma_life"].items():
            yield _figure(where, "gamma-life", life["value"], unit, gamma)
        if fit["policy"]:
            yield _figure(where, "replacement-interval", fit["policy"]["interval"], unit)
