"""The peaks of measured loads, kept so that they can be found again for any size of the part."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.problem import Function, ReliabilityProblem, Values
from loadlife.subjects.strength.maths.records import LoadRecord

# Judgements of memory and speed: 50,000 windows keep the worst 1500 peaks apart.
_WINDOWS, _FEWEST_WINDOWS = 50_000, 2500
_SHORTLIST, _SPREAD_ROWS = 100, 300
_TRIAL_PARTS, _TRIAL_SPREAD = 60, 2.5
_MOST_WORST_ROWS = 30


@dataclass(frozen=True)
class LoadHistory:
    """One machine's turning points, file after file."""

    machine: str
    columns: Mapping[str, Floats]
    duty: Floats
    """How many times the duty mix counts each row."""
    times: Floats
    """In seconds from the start of the row's file; its number there, where there is no time."""
    starts: NDArray[np.intp]
    """The first row of each of the `files`."""
    files: Sequence[str]
    seconds: float
    samples: LoadRecord
    """Stands for all the samples, and not only the turning points."""


class TurningPoints:
    """Keeps the rows of a stream in which some signal is highest or lowest in a short window."""

    def __init__(self, samples: int, machines: int) -> None:
        """For one machine's number of `samples`. All the `machines` share one budget of rows."""
        self._window = math.ceil(max(samples, 1) / max(_WINDOWS // machines, _FEWEST_WINDOWS))
        self._files: dict[str, list[Floats]] = {}
        self._seconds: list[float] = []

    @property
    def keeps_all(self) -> bool:
        return self._window <= 2

    def add(
        self, file: str, rows: Floats, signals: Sequence[Floats], seconds: float, duty: float
    ) -> None:
        """`rows` holds the times, then the channels. `seconds` includes the `duty` factor."""
        if not self.keeps_all:
            both = [*rows[1:], *signals]
            padded = np.pad(both, ((0, 0), (0, -rows.shape[1] % self._window)), "edge")
            windows = padded.reshape(len(both), -1, self._window)
            starts = np.arange(windows.shape[1]) * self._window
            rows = rows[:, np.union1d(starts + windows.argmin(2), starts + windows.argmax(2))]
        self._files.setdefault(file, []).append(np.vstack([np.full(rows.shape[1], duty), rows]))
        self._seconds.append(seconds)

    def history(self, machine: str, samples: LoadRecord) -> LoadHistory:
        """The kept rows. `samples` names the channels, in the order in which they were added."""
        files = [np.hstack(blocks) for blocks in self._files.values()]
        duty, times, *columns = np.hstack(files)
        starts = np.cumsum([0, *(rows.shape[1] for rows in files[:-1])])
        named = dict(zip(samples.columns, columns, strict=True))
        seconds = math.fsum(self._seconds)
        return LoadHistory(machine, named, duty, times, starts, list(self._files), seconds, samples)


@dataclass(frozen=True)
class PeakRows:
    """The distinct peaks of one signal, worst first."""

    levels: Floats
    counts: Floats
    """How many peaks each stands for in the duty mix."""
    columns: Mapping[str, Floats]
    seconds: float
    _histories: Sequence[LoadHistory]
    _places: NDArray[np.intp]

    def moment(self, rank: int) -> tuple[str, str, float]:
        """The machine, the file and the time there of the peak with this `rank`, from 0."""
        which, row = self._places[:, rank]
        history = self._histories[which]
        file = history.files[int(np.searchsorted(history.starts, row, "right")) - 1]
        return history.machine, file, float(history.times[row])

    def row(self, rank: int) -> dict[str, Floats]:
        """The loads at the peak with this `rank`."""
        return {name: np.asarray(column[rank]) for name, column in self.columns.items()}


def find_peaks(histories: Sequence[LoadHistory], signal: Function) -> PeakRows:
    """The peaks of a `signal` of the channels, in any unit. Each machine has at least one.

    A peak must stand one standard deviation clear of the trough that joins it to a worse one,
    so that the ripples on one load count once. Each file is searched on its own.
    """
    found = []
    for which, history in enumerate(histories):
        levels, usual = signal(history.columns), signal(history.samples.columns)
        weights = history.samples.weights
        sd = math.sqrt(weights @ (usual - weights @ usual) ** 2)
        gaps = np.append(history.starts, len(levels))
        places = _prominent(np.insert(levels, gaps, levels.min()), sd)
        rows = np.insert(np.arange(len(levels)), gaps, 0)[places]
        rows = rows if len(rows) else np.array([levels.argmax()])
        about = [np.full(len(rows), which), rows, history.duty[rows]]
        found.append(
            np.vstack([*about, *(it[rows] for it in history.columns.values()), levels[rows]])
        )
    table = np.hstack(found)
    table = table[:, np.lexsort(np.vstack([np.abs(table[2:-1]), table[-1]]))[::-1]]
    columns = dict(zip(histories[0].columns, table[3:-1], strict=True))
    seconds = math.fsum(history.seconds for history in histories)
    return PeakRows(table[-1], table[2], columns, seconds, histories, table[:2].astype(np.intp))


def _prominent(levels: Floats, clearance: float) -> list[int]:
    """Where the peaks are that stand so far clear on both sides. The first of equals counts.

    SciPy's search counts every one of equal peaks, and takes quadratic time on a drifting signal.
    """
    steps = np.diff(levels)
    moving = np.flatnonzero(steps)
    turns = moving[np.diff(np.sign(steps[moving]), append=0) != 0] + 1
    found, extreme, top = [], float(levels[0]), None
    for at, level in zip(turns.tolist(), levels[turns].tolist(), strict=True):
        if top is None:
            if level >= extreme + clearance and level > extreme:
                extreme, top = level, at
            else:
                extreme = min(extreme, level)
        elif level > extreme:
            extreme, top = level, at
        elif level <= extreme - clearance:
            found.append(top)
            extreme, top = level, None
    return found


def worst_rows(
    stated: ReliabilityProblem,
    tables: Sequence[Sequence[LoadHistory]],
    signals: Sequence[Function],
    means: Values,
) -> list[Values]:
    """The recorded rows of which one is the worst for any part, however it differs from the mean.

    `signals` rise with the severity of a row, and `means` are the channels'. The worst loads of
    separate `tables` are taken to come together.
    """
    scores = np.random.default_rng(0).standard_normal((_TRIAL_PARTS, len(stated.sources)))
    scores[0] = 0
    parts = {key: it[..., None] for key, it in stated.values(_TRIAL_SPREAD * scores).items()}
    names, chosen = list(means), np.array([[means[name]] for name in means])
    for histories in tables:
        own = [names.index(name) for name in histories[0].columns]
        rows = np.hstack([_shortlist(history, signals, means) for history in histories])
        rows = np.unique(rows, axis=1)
        trial = np.repeat(chosen, rows.shape[1], axis=1)
        trial[own] = np.tile(rows, chosen.shape[1])
        with np.errstate(all="ignore"):
            margins = stated.margin(parts | dict(zip(names, trial, strict=True)))
        margins = np.where(np.isnan(margins), -np.inf, margins)
        worst = np.broadcast_to(margins, (_TRIAL_PARTS, trial.shape[1])).argmin(axis=1)
        kept = list(dict.fromkeys(worst.tolist()))[:_MOST_WORST_ROWS]
        if histories is not tables[-1]:
            kept += [*trial.argmax(axis=1), *trial.argmin(axis=1)]
        chosen = trial[:, list(dict.fromkeys(kept))]
    return [dict(zip(names, map(np.asarray, row), strict=True)) for row in chosen.T]


def _shortlist(history: LoadHistory, signals: Sequence[Function], means: Values) -> Floats:
    """The worst rows of each signal, the extremes of each channel, and a spread of the rest."""
    rows = np.array(list(history.columns.values()))
    kept = [rows.argmax(axis=1), rows.argmin(axis=1)]
    for signal in signals:
        order = np.argsort(signal({**means, **history.columns}))
        kept += [order[-_SHORTLIST:], order[:: math.ceil(len(order) / _SPREAD_ROWS)]]
    return rows[:, np.unique(np.concatenate(kept))]
