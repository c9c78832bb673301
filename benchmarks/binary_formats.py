"""Memory and time on large binary records, against a script that loads them whole.

    python -m benchmarks.binary_formats [--gigabytes 1]

Each file holds eight simulated stress channels in double precision. The script and `inspect` both
give each channel's statistics; `run --direct` goes on to eight fatigue lives and the report.
"""

from __future__ import annotations

import argparse
import struct
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks import field_data as data
from benchmarks.field import measure
from loadlife.arrays import Floats

_PIECE_ROWS = 500_000
_LOADLIFE = (sys.executable, "-m", "loadlife_flows")
_STATISTICS = "\nfor x in channels: print(x.mean(), x.std(), x.min(), x.max())"


def _pieces(rows: int) -> Iterator[tuple[int, Floats]]:
    values = data.signals(min(_PIECE_ROWS, rows))
    return ((start, values[:, : rows - start]) for start in range(0, rows, _PIECE_ROWS))


def write_mdf(path: Path, rows: int) -> str:
    """Like the other writers, it gives the script that loads the file."""
    from asammdf import MDF, Signal

    with MDF(version="4.10") as file:
        for start, values in _pieces(rows * 8 // 9):
            times = np.arange(start, start + values.shape[1]) / data.RATE_HZ
            if start:
                file.extend(0, [(it, None) for it in (times, *values)])
            else:
                named = zip(data.CHANNELS, values, strict=True)
                file.append([Signal(it, times, name=name, unit="MPa") for name, it in named])
        file.save(path)
    signals = f"asammdf.MDF({str(path)!r}).select({data.CHANNELS})"
    return f"import asammdf; channels = [signal.samples for signal in {signals}]"


def write_hdf5(path: Path, rows: int) -> str:
    import h5py

    with h5py.File(path, "w") as file:
        file.attrs["sample_rate"] = data.RATE_HZ
        for index, name in enumerate(data.CHANNELS):
            dataset = file.create_dataset(name, (rows,), "f8", chunks=(min(rows, 65536),))
            dataset.attrs["units"] = "MPa"
            for start, values in _pieces(rows):
                dataset[start : start + values.shape[1]] = values[index]
    return f"import h5py; channels = [it[:] for it in h5py.File({str(path)!r}).values()]"


def write_catman(path: Path, rows: int) -> str:
    start, count = 4096, len(data.CHANNELS)
    header = struct.pack("<HI66xHi", 5012, start, count, 0) + bytes(4 * count + 4)
    for name in data.CHANNELS:
        header += struct.pack("<hIH6sH3sH", 0, rows, 6, name.encode(), 3, b"MPa", 0)
        header += struct.pack("<hHdIdd132x11x", 0, 8, 45000, 148, 45000, 1000 / data.RATE_HZ)
    with path.open("wb") as file:
        file.write(header.ljust(start, b"\0"))
        for index in range(count):
            file.writelines(values[index].tobytes() for _, values in _pieces(rows))
    return f"import numpy; channels = numpy.fromfile({str(path)!r}, offset={start}).reshape(8, -1)"


def campaign_for(record: Path) -> Path:
    tables = [f'[field.boom]\nfiles = "{record.name}"']
    tables += [
        f'[fatigue.{name}]\nstress = "boom.{name}"\n'
        'curve = { standard = "EN 1993-1-9", category = 71 }'
        for name in data.CHANNELS
    ]
    campaign = record.with_suffix(".toml")
    campaign.write_text("\n".join(tables), encoding="utf-8")
    return campaign


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=1.0)
    rows = int(parser.parse_args().gigabytes * 1e9 / 8 / len(data.CHANNELS))
    writers: dict[str, tuple[str, Callable[[Path, int], str]]] = {
        "MDF": ("log.mf4", write_mdf),
        "catman": ("log.bin", write_catman),
        "HDF5": ("log.h5", write_hdf5),
    }
    print("| Format | Script | `inspect` | `run --direct` |\n|---|---|---|---|")
    for title, (name, write) in writers.items():
        with tempfile.TemporaryDirectory() as folder:
            record = Path(folder) / name
            script = write(record, rows) + _STATISTICS
            costs = [
                measure([sys.executable, "-c", script]),
                measure([*_LOADLIFE, "inspect", record]),
                measure([*_LOADLIFE, "run", campaign_for(record), "--direct"]),
            ]
        cells = (f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB" for cost in costs)
        print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
