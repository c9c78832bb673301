"""The warnings about a field table. One speaks for all the files that share a fault."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from loadlife.notices import Notice
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.summary import FileSummary, Summary

if TYPE_CHECKING:
    from loadlife.subjects.field.step.ingesting import Skipped

# Long leads take up to a fifth of a signal. More is a wrong setting or a wrong resistor.
_ODD_GAIN = 1.3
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
        Notice(key, {"files": listed(names)}) for key, names in lists.items() if names
    ]


def table_notices(
    table: FieldRecords,
    summary: Summary,
    duplicates: Mapping[str, str],
) -> list[Notice]:
    notices = [*_readers_notices(summary.files), *_time_notices(table, summary.files)]
    if mixed := [file for file in summary.files if file.alternating]:
        values = {"column": mixed[0].alternating or "", "files": listed([f.name for f in mixed])}
        notices.append(Notice("alternating-sources", values, undermines="answers"))
    if duplicates:
        pairs = [f"{copy} = {original}" for copy, original in duplicates.items()]
        notices.append(Notice("duplicate-record", {"files": listed(pairs)}))
    return notices


def reading_notices(
    table: FieldRecords, setup: FieldSetup, files: Sequence[FileSummary], loads: Collection[str]
) -> Iterator[Notice]:
    """Of shunts, and of classes read as a signal. `loads` are the channels that tables use."""
    for name, channel in setup.stated.items():
        stated = table.channel.get(name)
        pulses = [(file.name, it) for file in files for it in file.pulses if it.channel == name]
        if pulses and not (stated and "pulse" in stated.expect):
            where = listed(list(dict.fromkeys(file for file, _ in pulses)))
            times = {"start": pulses[0][1].start, "stop": pulses[0][1].stop}
            yield Notice("calibration-pulse", {"channel": name, "files": where, **times})
        gains = {file.name: gain for file in files if (gain := file.shunt_gains.get(name))}
        odd = {file: gain for file, gain in gains.items() if not 1 / _ODD_GAIN < gain < _ODD_GAIN}
        if odd and not channel.shunts[0].sets_unit:
            gain = min(odd.values(), key=abs)
            yield Notice(
                "shunt-gain",
                {"channel": name, "gain": gain, "files": listed(list(odd))},
                undermines="answers" if abs(gain) <= 1 / _ODD_GAIN else "",
                channels=tuple(setup.made_from([name])),
            )
        if misread := [file.name for file in files if name in file.classes]:
            reached = tuple(setup.made_from([name]))
            if not set(reached).isdisjoint(loads):
                values = {"channel": name, "files": listed(misread)}
                yield Notice("classes-as-signal", values, undermines="answers", channels=reached)


def listed(names: Sequence[str]) -> str:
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
            yield Notice("more-files", {"code": found[0][1].code, "files": listed(rest)})


def _time_notices(table: FieldRecords, files: Sequence[FileSummary]) -> Iterator[Notice]:
    timed = files[0].timed
    if not timed:
        yield Notice("no-time-base")
    if empty := [file.name for file in files if not file.duration]:
        yield Notice("empty-record", {"files": listed(empty)})
    if gapped := [file for file in files if file.gaps]:
        lost = sum(file.gap_time for file in gapped)
        yield Notice(
            "time-gaps",
            {
                "count": sum(file.gaps for file in gapped),
                "share": lost / (lost + sum(file.duration for file in files)),
                "files": listed([file.name for file in gapped]),
            },
        )
    if backward := [file for file in files if file.backward_steps]:
        count = sum(file.backward_steps for file in backward)
        yield Notice(
            "time-backwards", {"count": count, "files": listed([f.name for f in backward])}
        )
    if repeating := [file for file in files if file.repeated_rows]:
        count = sum(file.repeated_rows for file in repeating)
        yield Notice(
            "repeated-rows", {"count": count, "files": listed([f.name for f in repeating])}
        )
    stated = table.sample_rate.to("Hz") if table.sample_rate else 0.0
    own = {file.name: 1 / file.own_interval for file in files if file.own_interval}
    if other := {name: rate for name, rate in own.items() if abs(rate - stated) > stated / 100}:
        values = {"stated": stated, "own": next(iter(other.values()))}
        yield Notice("sample-rate-overridden", {**values, "files": listed(list(other))})
