"""Field records: what was recorded, how far it can be trusted, and how the loads are spread."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise

from loadlife.report.blocks import Answer, Block, Cell, Entry, Facts, Rows, Table
from loadlife.report.figures.marks import Axis, Band, Chart, Line, Marks, Rule
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections
from loadlife.subjects.field.chapter.distributions import distribution, fits_table
from loadlife.subjects.field.results import (
    ChannelResult,
    FieldResult,
    FileResult,
    Flags,
    Statistics,
)

MOST_DISTRIBUTIONS = 12
"""With more channels, only those that an answer uses get their distribution drawn."""
MOST_FILE_MARKS = 30
MOST_NAMES = 12
PLACES_OF_A_KIND = 3


def answers(where: str, field: FieldResult, fmt: Formatter) -> list[Answer]:
    size = fmt("answer.records", files=len(field["files"]), channels=len(field["channels"]))
    length = fmt.show(fmt.duration(field["seconds"])) if field["seconds"] else fmt("no_time_base")
    return [Answer(where, fmt.label("recorded"), length, size)]


def sections(field: FieldResult, fmt: Formatter, around: OtherResults) -> Sections:
    named = set(_texts_in(around.results["provenance"]["settings"]))
    channels = field["channels"]
    many = len(channels) > MOST_DISTRIBUTIONS
    charts: list[Block | None] = []
    for name, channel in channels.items():
        charts.append(_overview(name, channel, field, fmt))
        if name != field.get("hour_meter") and (
            not many or {f"{around.name}.{name}", name} & named
        ):
            charts += distribution(name, channel, fmt)
    skipped = ([file["name"], fmt.word("skipped", file["reason"])] for file in field["skipped"])
    modes: Rows = (
        [name, fmt.share(share["recorded"]), fmt.share(share["used"])]
        for name, share in field["modes"].items()
    )
    return Sections(
        [_records(field, fmt)],
        [
            fmt.table("skipped", "file reason", skipped),
            _channels(channels, fmt),
            _quality(channels, fmt),
            _places(field, fmt),
            _files(field, fmt),
            _calibrations(field, fmt),
            fmt.table("modes", "mode share_recorded share_used", modes),
            _groups(channels, fmt),
            *charts,
            fmt.note("distributions_left_out") if many else None,
            fits_table(channels, fmt),
        ],
    )


def _records(field: FieldResult, fmt: Formatter) -> Facts:
    machines = field["machines"]
    joined = "continuous" if field["continuous"] else "separate"
    joined = "time_at_level" if field.get("time_at_level") else joined
    return fmt.facts(
        "records",
        files=fmt.tally(len(field["files"])),
        recorded=fmt.duration(field["seconds"]) if field["seconds"] else fmt("no_time_base"),
        machines=", ".join(machines) if len(machines) <= MOST_NAMES else fmt.tally(len(machines)),
        joined=fmt(joined),
    )


def _statistics(of: Statistics, unit: str, fmt: Formatter) -> list[Cell]:
    """To the digit at which the scatter shows: a steady 1000.2 is not cut to 1000."""
    mean, sd = of["mean"], of["sd"]
    digits = 3 + sum(abs(mean or 0) > 10**power * sd for power in (1, 2, 3, 4)) if sd else 4
    return [
        fmt.amount(mean, unit, digits),
        fmt.amount(sd, unit),
        fmt.amount(of["min"], unit, digits),
        fmt.amount(of["max"], unit, digits),
    ]


def _source(channel: ChannelResult, fmt: Formatter) -> str:
    remarks = [channel["source"]]
    if "plane" in channel:
        remarks.append(fmt("source.plane", degrees=fmt.stated(channel["plane"])))
    if "logged" in channel:
        remarks.append(fmt.word("source", channel["logged"]))
    return "; ".join(remarks)


def _places(field: FieldResult, fmt: Formatter) -> Table:
    unit = "s" if field["units"]["time"] == "s" else ""
    shown: Counter[tuple[str | None, str]] = Counter()
    rows: list[list[Entry | None]] = []
    for place in field.get("places", ()):
        shown[place["channel"], place["kind"]] += 1
        if shown[place["channel"], place["kind"]] <= PLACES_OF_A_KIND:
            times = (fmt.given(round(time, 3), unit) for time in (place["time"], place["until"]))
            rows.append([place["channel"], fmt.word("flag", place["kind"]), place["file"], *times])
    return fmt.table("places", "channel flag file flag_from flag_until", rows, most_rows=15)


def _channels(channels: Mapping[str, ChannelResult], fmt: Formatter) -> Table:
    rows: Rows = (
        [
            name,
            _source(channel, fmt),
            fmt.tally(channel["count"]),
            *_statistics(channel, channel["unit"], fmt),
            fmt.amount(channel["effective_size"], "", 2),
        ]
        for name, channel in channels.items()
    )
    columns = "channel made_from valid_samples mean sd min max effective_size"
    return fmt.table("channels", columns, rows, most_rows=100)


def _quality(channels: Mapping[str, ChannelResult], fmt: Formatter) -> Block:
    flagged = {
        name: channel for name, channel in channels.items() if any(channel["flags"].values())
    }
    if not flagged:
        return fmt.text("no_flags")
    rows: list[list[Entry | None]] = []
    for name, channel in flagged.items():
        flags = channel["flags"]
        counts = (
            flags["invalid"],
            flags["spikes"],
            flags["stuck"],
            flags["clipping"],
            flags["left_out"],
        )
        drift = fmt.amount(flags["drift"], channel["unit"], 2)
        rows.append(
            [
                name,
                *map(fmt.tally, counts),
                drift,
                fmt("flag.constant") if flags["constant"] else None,
            ]
        )
    columns = "channel invalid spikes stuck clipping left_out drift remark"
    return fmt.table("quality", columns, rows, most_rows=100)


def _flag_names(flags: Flags, fmt: Formatter) -> str:
    return ", ".join(
        fmt(f"flag.{flag}") for flag, value in flags.items() if value and flag != "left_out"
    )


def _remarks(file: FileResult, fmt: Formatter) -> str:
    remarks = []
    if file["gaps"]:
        remarks.append(fmt("flag.gaps", count=file["gaps"], time=fmt.duration(file["gap_seconds"])))
    if file["backward_steps"]:
        remarks.append(fmt("flag.backwards", count=file["backward_steps"]))
    if file["duplicate_of"]:
        remarks.append(fmt("flag.duplicate", file=file["duplicate_of"]))
    by_flags: dict[str, list[str]] = {}
    for name, flags in file["flags"].items():
        by_flags.setdefault(_flag_names(flags, fmt), []).append(name)
    remarks += [f"{flags} ({', '.join(names)})" for flags, names in by_flags.items() if flags]
    return "; ".join(remarks)


def _some(names: list[str]) -> str:
    return ", ".join(names[:MOST_NAMES]) + (", …" if len(names) > MOST_NAMES else "")


def _files(field: FieldResult, fmt: Formatter) -> Table:
    rows: list[list[Entry | None]] = [
        [
            file["name"],
            _some(file["machines"]),
            _some(file["modes"]),
            _some([text for texts in file.get("labels", {}).values() for text in texts]),
            "–".join(fmt.count(reading) for reading in file.get("hour_meter", ())),
            fmt.tally(file["rows"]),
            fmt.duration(file["seconds"]),
            fmt.amount(file["sample_rate"], "Hz"),
            _remarks(file, fmt),
        ]
        for file in field["files"]
    ]
    rows.sort(key=lambda row: not row[-1])
    return fmt.table(
        "files",
        "file machine mode other_labels meter_readings rows recorded sample_rate remark",
        rows,
        most_rows=20,
    )


def _groups(channels: Mapping[str, ChannelResult], fmt: Formatter) -> Table:
    rows: list[list[Entry | None]] = []
    for name, channel in channels.items():
        groups: dict[str, Statistics] = {}
        if moving := channel["moving"]:
            groups[fmt("group.moving", condition=moving["condition"])] = moving
        for kind, parts in (("mode", channel["by_mode"]), ("machine", channel["by_machine"])):
            if len(parts) > 1:
                groups |= {fmt(f"group.{kind}", name=label): part for label, part in parts.items()}
        for label, parts in channel.get("by_label", {}).items():
            if len(parts) > 1:
                groups |= {f"{label}: {value}": part for value, part in parts.items()}
        rows += [
            [name, label, *_times(part, fmt), *_statistics(part, channel["unit"], fmt)]
            for label, part in groups.items()
        ]
    return fmt.table(
        "groups",
        "channel part_of_record recorded duty_weighted mean sd min max",
        rows,
        most_rows=24,
    )


def _times(of: Statistics, fmt: Formatter) -> list[Cell | None]:
    """As recorded, and under the duty mix where that differs."""
    weighted = of["seconds"]
    recorded = of.get("recorded_seconds", weighted)
    differs = recorded and weighted and not math.isclose(recorded, weighted, rel_tol=1e-6)
    return [fmt.duration(recorded), fmt.duration(weighted) if differs else None]


def _calibrations(field: FieldResult, fmt: Formatter) -> Table:
    rows: Rows = (
        [file["name"], name, fmt.amount(zeros.get(name), "", 4), fmt.amount(gains.get(name), "", 4)]
        for file in field["files"]
        for zeros, gains in [(file.get("zeros", {}), file.get("shunt_gains", {}))]
        for name in zeros | gains
    )
    return fmt.table("calibrations", "file channel zero_reading shunt_gain", rows, most_rows=12)


def _overview(
    name: str, channel: ChannelResult, field: FieldResult, fmt: Formatter
) -> Chart | None:
    overview = channel["overview"]
    if not overview["time"] or field.get("time_at_level"):
        return None
    step = overview["step"]
    end = overview["time"][-1] + step
    axis, size = Axis(fmt.label("sample_number"), low=0, high=end), 1
    if field["units"]["time"] == "s":
        size, unit = (3600, "h") if end > 7200 else (60, "min") if end > 300 else (1, "s")
        axis = Axis(fmt.label("record_time"), unit, low=0, high=end / size)
    # Each stretch is drawn as a step, and one with no valid sample stays blank.
    times: list[float | None] = []
    stretches: list[int] = []
    for n, (start, following) in enumerate(pairwise([*overview["time"], end])):
        gap = [None] if following - start > 1.5 * step else []
        times += [start / size, (start + step) / size, *gap]
        stretches += [n] * (2 + len(gap))
    low, mean, high = (
        [values[n] for n in stretches]
        for values in (overview["min"], overview["mean"], overview["max"])
    )
    starts = (
        [file["start"] for file in field["files"][1:]]
        if len(field["files"]) <= MOST_FILE_MARKS
        else []
    )
    marks: Marks = [
        Band(times, low, high, fmt("key.extremes"), strong=True),
        Line(times, mean, fmt("parameter.mean"), thin=True),
        *(Rule("x", start / size, fmt("key.new_file"), thin=True) for start in starts),
    ]
    return fmt.chart("overview", axis, Axis(name, channel["unit"]), marks, wide=True, name=name)


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value.strip()
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _texts_in(inner)


PRESENTATION = Presentation(answers, sections, "field")
