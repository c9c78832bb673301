"""A mechanism: its drawing, its pins in the order of their wear, and its worst poses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from loadlife.report.blocks import Answer, Cell, Entry, Facts, Rows, Table
from loadlife.report.figures.marks import Axis, Chart
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections, TrackedFigure
from loadlife.subjects.mechanism.chapter.drawing import alike, as_drawn, in_pose
from loadlife.subjects.mechanism.results import (
    MechanismDrawing,
    MechanismResult,
    MinMeanMax,
    PinLoads,
    WorstPose,
)
from loadlife.subjects.mechanism.schema import Mechanism

MOST_POSES = 12
_CUT_UNITS = {"axial": "kN", "shear": "kN", "bending": "kN*m", "top": "MPa", "bottom": "MPa"}


def answers(where: str, result: MechanismResult, fmt: Formatter) -> list[Answer]:
    load, rests_on = fmt.amount(result["load"]["force"]["max"], "kN"), [f"field.{result['field']}"]
    if not result["pins"]:
        return [Answer(where, fmt.label("greatest_load"), fmt.show(load), rests_on=rests_on)]
    name, pin = max(result["pins"].items(), key=lambda item: item[1]["force"]["max"])
    answer = fmt("answer.pin_force", force=fmt.amount(pin["force"]["max"], "kN"), pin=name)
    detail = fmt("answer.pin_force.detail", load=load, pin=_ranked(result)[0][0])
    return [Answer(where, fmt("question.pin_force"), answer, detail, rests_on=rests_on)]


def sections(result: MechanismResult, fmt: Formatter, around: OtherResults) -> Sections:
    worst: Rows = (
        [it["channel"], fmt.amount(it["value"], it["unit"]), it["file"], _time(it, fmt)]
        for it in result["worst"]
    )
    return Sections(
        [_drawn(result["drawing"], result["unit"], fmt), _pins(result, fmt)],
        [
            _load(result, fmt),
            _cylinders(result, fmt),
            _members(result, fmt),
            _cuts(result, fmt),
            fmt.table("worst_poses", "channel value file pose_time", worst),
            *_poses(result, fmt),
            fmt.note(
                "mechanism_channels", name=around.name, example=next(iter(result["channels"]))
            ),
        ],
    )


def sketch(table: Mechanism, fmt: Formatter) -> Chart:
    """The drawing from the table alone, for one that is refused and so has no results."""
    return _drawn(table.drawing(), table.unit.symbol, fmt)


def _drawn(drawing: MechanismDrawing, unit: str, fmt: Formatter) -> Chart:
    chart = fmt.chart("mechanism", *_axes(unit), as_drawn(drawing, fmt), wide=True)
    return replace(chart, to_scale=True)


def _axes(unit: str) -> tuple[Axis, Axis]:
    return Axis("x", unit), Axis("y", unit)


def followed(result: MechanismResult) -> Iterator[TrackedFigure]:
    forces = [pin["force"]["max"] for pin in result["pins"].values()]
    yield TrackedFigure("greatest-pin-force", max(forces, default=None), "kN")


def _ranked(result: MechanismResult) -> list[tuple[str, PinLoads]]:
    return sorted(result["pins"].items(), key=lambda item: -item[1]["load_times_travel"])


def _pins(result: MechanismResult, fmt: Formatter) -> Table:
    most = max((pin["load_times_travel"] for pin in result["pins"].values()), default=0.0)
    rows: Rows = (
        [
            name,
            f"{pin['bushing']} / {pin['against']}",
            fmt.amount(pin["force"]["mean"], "kN"),
            fmt.amount(pin["force"]["max"], "kN"),
            fmt.amount(pin["turning"], "deg/h"),
            fmt.amount(pin["load_times_travel"], "kN*rad/h"),
            fmt.share(pin["load_times_travel"] / most, bar=True) if most else None,
        ]
        for name, pin in _ranked(result)
    )
    columns = "pin pin_members mean_force greatest_force turning load_times_travel of_the_first_pin"
    return fmt.table("pins", columns, rows, most_rows=16)


def _load(result: MechanismResult, fmt: Formatter) -> Facts:
    load, moment = result["load"], result["load"]["moment"]
    return fmt.facts(
        "mechanism_load",
        load_source=fmt("load_source.given" if load["given"] else "load_source.pressures"),
        hours_solved=fmt.amount(result["hours"], "h"),
        greatest_load=fmt.amount(load["force"]["max"], "kN"),
        mean_payload=fmt.amount(load["mass"]["mean"], "kg"),
        greatest_payload=fmt.amount(load["mass"]["max"], "kg"),
        load_moment=_between(moment, "kN*m", fmt) if moment else None,
        load_reach=_between(load["reach"], result["unit"], fmt),
        load_height=_between(load["height"], result["unit"], fmt),
    )


def _between(values: MinMeanMax, unit: str, fmt: Formatter) -> str:
    return fmt.interval(values["min"], values["max"], unit)


def _range(values: MinMeanMax, unit: str, fmt: Formatter) -> list[Cell]:
    return [fmt.amount(it, unit) for it in (values["min"], values["mean"], values["max"])]


def _cylinders(result: MechanismResult, fmt: Formatter) -> Table:
    rows: Rows = (
        [
            name,
            *_range(it["force"], "kN", fmt),
            fmt.amount(it["length"]["min"], "mm", 4),
            fmt.amount(it["length"]["max"], "mm", 4),
            fmt.share(it["at_stop"]),
            None if (error := it["reading_error"]) is None else fmt.share(round(error, 3)),
        ]
        for name, it in result["cylinders"].items()
    )
    columns = "cylinder least_force mean_force greatest_force shortest longest at_stop unexplained"
    return fmt.table("cylinders", columns, rows)


def _members(result: MechanismResult, fmt: Formatter) -> Table:
    rows: Rows = (
        [name, member, *_range(it["force"], "kN", fmt)]
        for name, pin in result["pins"].items()
        if len(pin["on"]) > 2
        for member, it in pin["on"].items()
    )
    return fmt.table("pin_members", "pin pin_member least_force mean_force greatest_force", rows)


def _cuts(result: MechanismResult, fmt: Formatter) -> Table:
    rows: list[Sequence[Entry | None]] = []
    for name, cut in result["cuts"].items():
        ranges = cut["axial"], cut["shear"], cut["bending"], cut["top"], cut["bottom"]
        for (part, unit), values in zip(_CUT_UNITS.items(), ranges, strict=True):
            if values:
                rows.append([name, fmt(f"cut_load.{part}"), *_range(values, unit, fmt)])
        if cut["gauge_ratio"] is not None:
            rows.append([name, fmt("cut_load.gauge"), None, fmt.decimals(cut["gauge_ratio"]), None])
    return fmt.table("cuts", "cut cut_load least_value mean greatest_value", rows)


def _time(pose: WorstPose, fmt: Formatter) -> Cell:
    return fmt.given(round(pose["seconds"], 2), "s")


def _poses(result: MechanismResult, fmt: Formatter) -> Iterator[Chart]:
    groups: list[list[WorstPose]] = []
    for pose in result["worst"]:
        if group := next((it for it in groups if alike(result["drawing"], it[0], pose)), None):
            group.append(pose)
        else:
            groups.append([pose])
    for group in groups[:MOST_POSES]:
        loads = "; ".join(
            f"{it['channel']} {fmt.show(fmt.amount(it['value'], it['unit']))}" for it in group
        )
        x, y = _axes(result["unit"])
        file, time = group[0]["file"], _time(group[0], fmt)
        marks = in_pose(result["drawing"], group, fmt)
        chart = fmt.chart("worst_pose", x, y, marks, file=file, time=time, loads=loads)
        yield replace(chart, to_scale=True)


PRESENTATION = Presentation(answers, sections, "mechanism", followed)
