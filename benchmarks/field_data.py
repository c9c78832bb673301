"""Simulated field records for the benchmarks: eight stress channels at 1 kHz.

Each channel is a boom's slow working cycle, its lightly damped vibration, and gauge noise.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from scipy.signal import lfilter

from loadlife.arrays import Floats

CHANNELS = [f"gauge{number}" for number in range(1, 9)]
RATE_HZ = 1000
_PIECE_ROWS = 500_000
_START = np.datetime64("2025-03-18T22:30", "ms")
_MODES = ["lift", "swing", "lower", "travel"]
_MODE_SECONDS = 6
_TO_SEMICOLONS = bytes.maketrans(b",.", b";,")


def signals(rows: int, seed: int = 0) -> Floats:
    """One row a channel, in MPa."""
    random = np.random.default_rng(seed)
    shape = (len(CHANNELS), rows)
    phases = random.uniform(0, 2 * np.pi, (len(CHANNELS), 1))
    working = 40 * np.sin(2 * np.pi * np.arange(rows) / (25 * RATE_HZ) + phases)
    vibration = lfilter([0.25], [1, -1.96, 0.97], random.standard_normal(shape))
    values: Floats = np.round(60 + working + vibration + 0.2 * random.standard_normal(shape), 4)
    return values


def write_csv(path: Path, size: int, *, russian: bool = False) -> int:
    """At least `size` bytes. `russian` gives semicolons, decimal commas and cp1251."""
    if russian:
        header = ";".join(["Время [с]", *(f"Датчик {name[-1]} [МПа]" for name in CHANNELS)])
    else:
        header = ",".join(["time [s]", *(f"{name} [MPa]" for name in CHANNELS)])
    rows = written = 0
    with path.open("wb") as file:
        file.write(f"{header}\n".encode("cp1251"))
        for values in _pieces(min(_PIECE_ROWS, size // 70), seed=size):
            text = _as_csv(values, rows)
            written += file.write(text.translate(_TO_SEMICOLONS) if russian else text)
            rows += values.shape[1]
            if written >= size:
                break
    return rows


def write_stamped_csv(path: Path, size: int) -> None:
    """ISO stamps, a column of modes, and numbers such as 3.01250E+02."""
    header = ",".join(["time", "mode", *(f"{name} [MPa]" for name in CHANNELS)])
    count = min(_PIECE_ROWS // 5, size // 130)
    bodies = [
        pl.Series(
            [",".join(f"{value:.5E}" for value in row) for row in signals(count, n).T.tolist()]
        )
        for n in range(4)
    ]
    with path.open("wb") as file:
        file.write(f"{header}\n".encode())
        for number in itertools.count():
            rows = np.arange(number * count, (number + 1) * count)
            stamps = pl.Series(_START + rows * (1000 // RATE_HZ)).dt.strftime(
                "%Y-%m-%dT%H:%M:%S%.3f"
            )
            modes = pl.Series(_MODES).gather(rows // (_MODE_SECONDS * RATE_HZ) % len(_MODES))
            table = pl.DataFrame({"time": stamps, "mode": modes, "body": bodies[number % 4]})
            file.write(table.write_csv(include_header=False, quote_style="never").encode())
            if file.tell() >= size:
                break


def write_small_files(folder: Path, count: int, rows: int) -> None:
    folder.mkdir()
    header = ",".join(["time [s]", *(f"{name} [MPa]" for name in CHANNELS)])
    for number in range(count):
        text = f"{header}\n".encode() + _as_csv(signals(rows, number), 0)
        (folder / f"log{number}.csv").write_bytes(text)


def write_tdms(path: Path, rows: int) -> None:
    from nptdms import ChannelObject, TdmsWriter

    properties = {"unit_string": "MPa", "wf_increment": 1 / RATE_HZ, "wf_start_offset": 0.0}
    with TdmsWriter(path) as writer:
        for _, values in zip(range(0, rows, _PIECE_ROWS), _pieces(_PIECE_ROWS, 0), strict=False):
            channels = zip(CHANNELS, values, strict=True)
            writer.write_segment([ChannelObject("boom", *one, properties) for one in channels])


def write_campaign(path: Path, files: str) -> Path:
    """Statistics, flags and load laws of every channel, and the fatigue life of each."""
    tables = [f'[field.boom]\nfiles = "{files}"']
    first = 1 if files.endswith(".tdms") else 2
    if files.startswith("stamped"):
        first = 3
        tables.append('labels = { mode = { column = "mode" } }')
    tables += [f"channel.{name} = {first + index}" for index, name in enumerate(CHANNELS)]
    tables += [
        f'[fatigue.{name}]\nstress = "boom.{name}"\n'
        'curve = { standard = "EN 1993-1-9", category = 71 }'
        for name in CHANNELS
    ]
    path.write_text("\n".join(tables), encoding="utf-8")
    return path


def _pieces(rows: int, seed: int) -> Iterator[Floats]:
    """A few different pieces in turn: making them all would take longer than the benchmark."""
    pieces = [signals(rows, seed + number) for number in range(4)]
    while True:
        yield from pieces


def _as_csv(values: Floats, first_row: int) -> bytes:
    times = np.arange(first_row, first_row + values.shape[1]) / RATE_HZ
    table = pl.DataFrame({"time": times, **dict(zip(CHANNELS, values, strict=True))})
    return str(table.write_csv(include_header=False, float_precision=4)).encode()
