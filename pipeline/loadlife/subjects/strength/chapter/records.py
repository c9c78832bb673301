"""What the records say of a part, a rope or a limit state: their peaks and worst loads."""

from __future__ import annotations

from collections.abc import Iterator

from loadlife.report.blocks import Block, Rows, Table
from loadlife.report.figures.marks import GREY, Axis, Line, Points
from loadlife.report.formatter import Formatter
from loadlife.subjects.strength.results import LimitStateResult


def peak_blocks(result: LimitStateResult, fmt: Formatter) -> Iterator[Block]:
    peaks, units = result["peaks"], result["units"]
    if not peaks:
        return
    yield fmt.chart(
        "peaks",
        Axis(fmt.label(_level(result)), units["stress"]),
        Axis(fmt.label("peaks_beyond"), f"1/{units['time']}", log=True),
        [
            Points(
                peaks["observed_levels"],
                peaks["observed_rates"],
                fmt("key.recorded"),
                GREY,
                small=True,
            ),
            Line(peaks["fitted_levels"], peaks["rates"], fmt("key.tail")),
            Line(peaks["bound_levels"], peaks["rates"], fmt("key.bound"), 1, thin=True),
        ],
    )
    yield fmt.facts(
        "peaks",
        recorded=fmt.amount(peaks["recorded_time"], units["time"]),
        peaks=fmt.tally(peaks["count"]),
        peaks_fitted=fmt.tally(peaks["fitted"]),
        tail_exponent=fmt.decimals(peaks["tail_exponent"]),
        worst_recorded=fmt.amount(peaks["worst_recorded"], units["stress"]),
        worst_in_service=fmt.amount(peaks["worst_in_service"], units["stress"]),
        worst_bound=fmt.amount(peaks["worst_in_service_bound"], units["stress"]),
    )


def worst_loads(result: LimitStateResult, fmt: Formatter) -> Table:
    rows: Rows = (
        [
            fmt.amount(load["level"], result["units"]["stress"]),
            load["channel"],
            load["file"],
            fmt.decimals(load["time"]),
        ]
        for load in result.get("worst_loads", [])
    )
    return fmt.table(
        "worst_loads",
        f"{_level(result)} channel file seconds_in_file",
        rows,
        factors=_factors(result, fmt) or fmt("no_factor"),
    )


def worst_load(result: LimitStateResult, fmt: Formatter) -> str | None:
    """How large it was, and where to find it."""
    for load in result.get("worst_loads", [])[:1]:
        level = fmt.show(fmt.amount(load["level"], result["units"]["stress"]))
        time = "" if load["time"] is None else fmt.show(fmt.given(round(load["time"], 1), "s"))
        level += f" ({factors})" if (factors := _factors(result, fmt)) else ""
        return ", ".join(filter(None, (level, load["file"], time)))
    return None


def _factors(result: LimitStateResult, fmt: Formatter) -> str:
    """Those that make a listed load differ from what the gauge read."""
    inputs = {} if result["formula"] else result["inputs"]
    return ", ".join(
        fmt(f"includes.{key}", factor=inputs[key]["mean"])
        for key in ("concentration", "dynamic_factor")
        if key in inputs and inputs[key]["mean"] != 1
    )


def _level(result: LimitStateResult) -> str:
    is_force = result["units"]["stress"] == result["units"].get("force")
    return "margin" if result["formula"] else "force" if is_force else "stress"
