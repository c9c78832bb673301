"""The scripts that a user might write instead: `python -m benchmarks.field_peers KIND CSV OUT`.

Each reads the file with its date stamps, writes Parquet, and computes moments, a histogram and
pyLife's four-point rainflow for every channel. `pyarrow` only parses the file.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any


def analyse(channels: Iterable[Any]) -> None:
    import numpy as np
    from pylife.stress import rainflow

    for values in channels:
        recorder = rainflow.LoopValueRecorder()
        rainflow.FourPointDetector(recorder=recorder).process(values)
        moments = values.mean(), values.std(ddof=1), values.min(), values.max()
        counts, _ = np.histogram(values, 4096)
        print(*moments, counts.max(), len(recorder.values_from))


def with_pandas(source: str, target: str) -> None:
    import pandas as pd

    table = pd.read_csv(source)
    if "mode" in table:
        table["time"] = pd.to_datetime(table["time"], format="ISO8601")
    table.to_parquet(target)
    analyse(table[name].to_numpy() for name in table.columns if name.startswith("gauge"))


def with_polars(source: str, target: str) -> None:
    import polars as pl

    table = pl.read_csv(source, try_parse_dates=True)
    table.write_parquet(target)
    analyse(table[name].to_numpy() for name in table.columns if name.startswith("gauge"))


def with_pyarrow(source: str, target: str) -> None:
    from pyarrow import csv

    print(csv.read_csv(source).num_rows)


if __name__ == "__main__":
    kind, *paths = sys.argv[1:]
    {"pandas": with_pandas, "polars": with_polars, "pyarrow": with_pyarrow}[kind](*paths)
