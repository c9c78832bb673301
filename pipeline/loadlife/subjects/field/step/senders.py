"""A file in which several machines' rows alternate, as one stream for each machine."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from loadlife.errors import InputError
from loadlife.store.record import Record
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.labels import LabelCodes
from loadlife.subjects.field.step.layout import find_layout
from loadlife.subjects.field.step.stream import FileSettings, Stream

# Each takes a pass over the file.
MAX_SENDERS = 200


def streams_of(setup: FieldSetup, record: Record, settings: FileSettings) -> Iterator[Stream]:
    """The whole file, unless a machine's rows come back after another's, or each has its clock."""
    senders = _senders(setup, record, settings)
    if not senders:
        yield Stream(setup, record, settings)
    for machine in senders:
        yield Stream(setup, record, settings, machine)


def _senders(setup: FieldSetup, record: Record, settings: FileSettings) -> list[str]:
    if "machine" not in setup.label_columns:
        return []
    layout = find_layout(setup, record.header.groups)
    place = layout.labels["machine"]
    codes = LabelCodes("machine", settings.spellings.get("machine", ()))
    last, runs, rows, named_rows = 0.0, 0, 0, 0
    clock = layout.time_bases[place.group].column
    before, own_clocks = (np.nan, np.nan), False
    for block in record.blocks(
        place.group, [clock.position] if clock else (), [place.column.position]
    ):
        named = codes.encode(block.texts[place.column.position])
        if clock:
            times = block.numbers[clock.position]
            changes = np.diff(named, prepend=before[0]) != 0
            own_clocks |= bool((changes & (np.diff(times, prepend=before[1]) < 0)).any())
            before = named[-1], times[-1]
        named = named[named != 0]
        runs += int(np.count_nonzero(np.diff(named, prepend=last)))
        last = named[-1] if len(named) else last
        rows, named_rows = rows + block.rows, named_rows + len(named)
    blank, *machines = codes.texts
    restarts = own_clocks and 1 < len(machines) <= MAX_SENDERS
    # A name that is written only now and then holds for the rows below it.
    if (runs <= len(machines) and not restarts) or 2 * named_rows < rows:
        return []
    one_table = len(layout.time_bases) == 1
    if (len(machines) if one_table else runs) > MAX_SENDERS:
        raise InputError(
            "the rows of too many machines are interleaved, so no row's time can be told",
            "Sort the rows by machine and then by time, or give each machine its own file.",
        )
    return ([*machines, blank] if named_rows < rows else machines) if one_table else []
