"""The warnings about a field table. One speaks for all the files that share a fault."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from loadlife.notices import Notice
from loadlife.signals.histogram import MAX_BINS, quantiles
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.summary import FileSummary, Summary, total_flags
from loadlife.subjects.field.step.view import ChannelView

if TYPE_CHECKING:
    from loadlife.subjects.field.step.ingesting import Skipped

_NAMES_SHOWN = 3
_SAME_KIND_SHOWN = 10


def store_notices(skipped: Sequence[Skipped], rebuilt: Sequence[str]) -> list[Notice]:
    unreadable = [file for file in skipped if file.reason == "unreadable"]
    notices = [
        Notice("file-set-aside", {"file": file.name, "reason": file.detail})
        for file in unreadable[:_SAME_KIND_SHOWN]
    ]
    lists = {
        "file-set-aside.more": [file.name for file in unreadable[_SAME_KIND_SHOWN:]],
        "file-being-written": [file.name for file in skipped if file.reason == "being-written"],
        "duplicate-record.left-out": [file.name for file in skipped if file.reason == "duplicate"],
        "store-rebuilt": rebuilt,
    }
    return notices + [
        Notice(key, {"files": _listed(names)}) for key, names in lists.items() if names
    ]


def table_notices(
    table: FieldRecords,
    summary: Summary,
    views: Mapping[str, ChannelView],
    duplicates: Mapping[str, str],
) -> list[Notice]:
    notices = [*_readers_notices(summary.files), *_time_notices(table, summary.files)]
    if duplicates:
        pairs = [f"{copy} = {original}" for copy, original in duplicates.items()]
        notices.append(Notice("duplicate-record", {"files": _listed(pairs)}))
    for name, view in views.items():
        notices += _flag_notices(table, name, view, summary.files)
        notices += _channel_notices(table, name, view)
    return notices


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f", … (+{more})" if more > 0 else "")


def _readers_notices(files: Sequence[FileSummary]) -> Iterator[Notice]:
    by_key: dict[str, list[tuple[str, Notice]]] = defaultdict(list)
    for file in files:
        for notice in file.notices:
            by_key[notice.key].append((file.name, notice))
    for key, found in by_key.items():
        for name, notice in found[:_SAME_KIND_SHOWN]:
            yield Notice(key, {**notice.values, "file": name})
        if rest := list(dict.fromkeys(name for name, _ in found[_SAME_KIND_SHOWN:])):
            yield Notice("more-files", {"code": found[0][1].code, "files": _listed(rest)})


def _time_notices(table: FieldRecords, files: Sequence[FileSummary]) -> Iterator[Notice]:
    timed = files[0].timed
    if not timed:
        yield Notice("no-time-base")
    if empty := [file.name for file in files if not file.duration]:
        yield Notice("empty-record", {"files": _listed(empty)})
    if gapped := [file for file in files if file.gaps]:
        lost = sum(file.gap_time for file in gapped)
        yield Notice(
            "time-gaps",
            {
                "count": sum(file.gaps for file in gapped),
                "share": lost / (lost + sum(file.duration for file in files)),
                "files": _listed([file.name for file in gapped]),
            },
        )
    if backward := [file for file in files if file.backward_steps]:
        count = sum(file.backward_steps for file in backward)
        yield Notice(
            "time-backwards", {"count": count, "files": _listed([f.name for f in backward])}
        )
    stated = table.sample_rate.to("Hz") if table.sample_rate else 0.0
    own = {file.name: 1 / file.own_interval for file in files if file.own_interval}
    if other := {name: rate for name, rate in own.items() if abs(rate - stated) > stated / 100}:
        values = {"stated": stated, "own": next(iter(other.values()))}
        yield Notice("sample-rate-overridden", {**values, "files": _listed(list(other))})


def _flag_notices(
    table: FieldRecords, name: str, view: ChannelView, files: Sequence[FileSummary]
) -> Iterator[Notice]:
    flagged = {file.name: file.flags[name] for file in files if name in file.flags}
    total = total_flags(list(flagged.values()))
    channel = table.channel.get(name)
    left_out = {*table.leave_out, *(channel.leave_out if channel else ())}
    samples = sum(c.stretches.moments().count for c in view.cells) + total.invalid + total.left_out
    for flag, code in _FLAG_CODES.items():
        if not getattr(total, flag) or (channel and flag in channel.expect):
            continue
        where = _listed([file for file, flags in flagged.items() if getattr(flags, flag)])
        values: dict[str, float | str] = {"channel": name, "files": where}
        if flag == "drift":
            values |= {"shift": total.drift or 0.0, "unit": view.unit.symbol}
        elif flag != "constant":
            values |= {"count": getattr(total, flag), "share": getattr(total, flag) / samples}
        yield Notice(f"{code}.left-out" if flag in left_out else code, values)


_FLAG_CODES = {
    "invalid": "invalid-samples",
    "spikes": "spikes",
    "stuck": "stuck-gauge",
    "clipping": "clipping",
    "drift": "zero-drift",
    "constant": "constant-channel",
}


def _channel_notices(table: FieldRecords, name: str, view: ChannelView) -> Iterator[Notice]:
    if not view.used:
        yield Notice("no-valid-samples", {"channel": name})
        return
    low, high = quantiles(*view.histogram(), [0.025, 0.975])
    if len(view.bins.values) > MAX_BINS / 4 and high - low < 32 * view.bins.width:
        yield Notice(
            "coarse-histogram",
            {"channel": name, "width": view.bins.width, "unit": view.unit.symbol},
        )
    wanted = [mode for mode, share in table.duty.items() if share]
    if lacking := [mode for mode in wanted if mode not in view.factors]:
        yield Notice("duty-incomplete", {"channel": name, "modes": _listed(lacking)})
    elif wanted:
        seen = {(cell.machine, cell.mode) for cell in view.cells}
        machines = dict.fromkeys(cell.machine for cell in view.cells)
        if short := [m for m in machines if any((m, mode) not in seen for mode in wanted)]:
            yield Notice("duty-incomplete.machine", {"channel": name, "machines": _listed(short)})
