"""The figures that answer for a hinge, and the clock that they are shown on."""

from __future__ import annotations

from collections.abc import Mapping

from loadlife.report.blocks import Cell
from loadlife.report.formatter import Formatter
from loadlife.subjects.hinge.results import GammaLife, HingeLives, HingeResult


def forecast_of(hinge: HingeResult) -> HingeLives:
    """Results from before the forecast answer with the paper's figures."""
    return hinge.get("forecast") or hinge


def main_gamma(hinge: HingeResult) -> str:
    """The life that answers for the hinge: the required one, else 90 %, else the strictest."""
    lives = hinge["gamma_life"]
    wanted = [key for key in lives if float(key) == hinge["required_gamma"]]
    return next((key for key in (*wanted, "90") if key in lives), max(lives, key=float))


def paper_views(hinge: HingeResult, fmt: Formatter) -> Mapping[str, HingeLives]:
    """A constant load makes the views equal, so only the first is shown."""
    averaged = hinge["averaged"] if hinge["load"]["sd"] else None
    views = {"drawn": hinge, "by_machine": hinge["by_machine"], "averaged": averaged}
    if hinge["life_at_mean_rate"] is None and "forecast" in hinge:
        return {}
    return {fmt(f"by_paper.{name}"): view for name, view in views.items() if view}


def time_scale(hinge: HingeResult) -> tuple[float, str]:
    """What the curves' times are divided by, and the unit that gives: machine hours if known."""
    clock = hinge["clock"]
    return (clock["per_machine_hour"], "h") if clock else (1.0, hinge["units"]["life"])


def on_main_clock(hinge: HingeResult, life: GammaLife, fmt: Formatter) -> tuple[Cell, Cell]:
    value, lower, hours, hours_lower = life_cells(life, hinge["units"]["life"], fmt)
    return (hours, hours_lower) if hinge["clock"] and hours.value is not None else (value, lower)


def service_life(hinge: HingeResult, fmt: Formatter) -> Cell:
    hours = hinge["clock"]["service_life_hours"] if hinge["clock"] else None
    return (
        fmt.given(hours, "h") if hours else fmt.given(hinge["service_life"], hinge["units"]["life"])
    )


def life_cells(life: GammaLife, unit: str, fmt: Formatter) -> list[Cell]:
    value, lower = fmt.with_lower(life["value"], life["lower"], unit)
    hours = fmt.with_lower(life.get("machine_hours"), life.get("machine_hours_lower"), "h")
    return [Cell(fmt("never_wears")) if life["value"] is None else value, lower, *hours]
