"""The readers alone, against pyarrow's bare parse of a clean file.

python -m benchmarks.reading [MEGABYTES]
"""

from __future__ import annotations

import re
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.csv

from loadlife.readers import open_source

CHANNELS = 8
SMALL_FILES = 500
SMALL_ROWS = 1000
_PIECE_ROWS = 20_000
_REPEATS = 3


def lines_of(rows: int, stamps: bool = False) -> str:
    samples = np.random.default_rng(1).normal(100, 40, (rows, CHANNELS))
    seconds = np.arange(rows) / 1000
    times = [f"14.03.2025 10:00:{t:06.3f}" if stamps else f"{t:.3f}" for t in seconds]
    return "".join(
        ",".join([moment, *(f"{value:.4f}" for value in row)]) + "\n"
        for moment, row in zip(times, samples, strict=True)
    )


def dialects() -> dict[str, tuple[bytes, bytes]]:
    """The header and a piece of the body, for each way of saving the same samples."""
    header = "time," + ",".join(f"gauge{number}" for number in range(CHANNELS)) + "\n"
    russian = "Время;" + ";".join(f"Датчик {number}" for number in range(CHANNELS)) + "\r\n"
    body = lines_of(_PIECE_ROWS)
    commas = body.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    return {
        "clean": (header.encode(), body.encode()),
        "semicolons, decimal commas, cp1251": (russian.encode("cp1251"), commas.encode()),
        "date stamps": (header.encode(), lines_of(_PIECE_ROWS, stamps=True).encode()),
        "quoted cells": (header.encode(), re.sub(r"[^,\n]+", r'"\g<0>"', body).encode()),
        "runs of blanks": (header.replace(",", " ").encode(), body.replace(",", "  ").encode()),
        "UTF-16": (header.encode("utf-16"), body.encode("utf-16-le")),
        "a remark every 20 000 rows": (header.encode(), f"{body}# pause\n".encode()),
        "the header again every 1000 rows": (
            header.encode(),
            re.sub(r"(?:.*\n){1000}", rf"\g<0>\n{header}", body).encode(),
        ),
        "a Unicode minus in every piece": (header.encode(), body.replace("-", "−").encode()),
    }


def read(paths: Sequence[Path]) -> int:
    sources = map(open_source, paths)
    return sum(block.rows for source in sources for block in source.blocks(source.groups[0]))


def parse(paths: Sequence[Path]) -> int:
    return sum(int(pyarrow.csv.read_csv(path).num_rows) for path in paths)


def best_of(work: Callable[[], int], rows: int) -> tuple[float, float]:
    """Wall and CPU seconds."""
    times = []
    for _ in range(_REPEATS):
        wall, cpu = time.perf_counter(), time.process_time()
        if (found := work()) != rows:
            raise SystemExit(f"{found} rows were read, not {rows}")
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    return min(wall for wall, _ in times), min(cpu for _, cpu in times)


def row(name: str, own: tuple[float, float], peer: tuple[float, float]) -> None:
    print(f"| {name} | {own[0]:.2f} | {own[0] / peer[0]:.2f} | {own[1] / peer[1]:.2f} |")


def main(megabytes: int) -> None:
    forms = dialects()
    pieces = max(1, megabytes * 10**6 // len(forms["clean"][1]))
    print("| File | Seconds | To pyarrow, wall | To pyarrow, CPU |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path, peer = Path(folder, "log.csv"), (0.0, 0.0)
        for name, (header, body) in forms.items():
            with path.open("wb") as file:
                file.writelines([header, *[body] * pieces])
            if name == "clean":
                peer = best_of(partial(parse, [path]), pieces * _PIECE_ROWS)
            row(name, best_of(partial(read, [path]), pieces * _PIECE_ROWS), peer)
        small = [Path(folder, f"{number}.csv") for number in range(SMALL_FILES)]
        content = forms["clean"][0] + lines_of(SMALL_ROWS).encode()
        for path in small:
            path.write_bytes(content)
        rows = SMALL_FILES * SMALL_ROWS
        own, peer = best_of(partial(read, small), rows), best_of(partial(parse, small), rows)
        row(f"{SMALL_FILES} files of {SMALL_ROWS} rows", own, peer)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
