"""What is kept of the samples of some files, and how such summaries merge."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from loadlife.notices import Notice
from loadlife.signals.faults import FlaggedSpan
from loadlife.signals.histogram import Histogram, merge_histograms, power_of_two
from loadlife.signals.stretches import Stretches, joined
from loadlife.subjects.accumulating import SegmentKey
from loadlife.subjects.field.step.periods import FilePeriod

_STRETCHES = 2048
_STRETCHES_PER_MACHINE = 256
_ROWS_A_STRETCH, _FEWEST_STRETCHES = 32, 16


@dataclass
class FlagCounts:
    invalid: int = 0
    spikes: int = 0
    stuck: int = 0
    clipping: int = 0
    left_out: int = 0
    drift: float | None = None
    constant: bool = False


@dataclass(frozen=True)
class Evidence:
    """What tells whether a channel's flags in one file put the answers in doubt."""

    spans: list[FlaggedSpan]
    """With levels in the channel's unit."""
    frozen: int
    wide_spikes: int


def total_flags(parts: Sequence[FlagCounts]) -> FlagCounts:
    counted = ("invalid", "spikes", "stuck", "clipping", "left_out")
    invalid, spikes, stuck, clipping, left_out = (
        sum(getattr(p, k) for p in parts) for k in counted
    )
    drift = max((part.drift for part in parts if part.drift), key=abs, default=None)
    constant = any(part.constant for part in parts)
    return FlagCounts(invalid, spikes, stuck, clipping, left_out, drift, constant)


@dataclass(frozen=True)
class LeftPulse:
    """What looks like a calibration pulse, in s from the file's first sample."""

    channel: str
    start: float
    stop: float


@dataclass(frozen=True)
class FileSummary:
    name: str
    format: str
    timed: bool
    rows: int
    start: float
    duration: float
    """The time that its kept rows stand for; only relative unless `timed`."""
    labels: dict[str, list[str]]
    """The values of each label."""
    periods: list[FilePeriod]
    notices: list[Notice]
    interval: float | None = None
    own_interval: float | None = None
    """The file's own step, where `sample_rate` overrides it."""
    gaps: int = 0
    gap_time: float = 0.0
    backward_steps: int = 0
    fingerprint: str | None = None
    """Of its first readings, where they vary enough to tell one record from another."""
    flags: dict[str, FlagCounts] = field(default_factory=dict)
    """Only of the channels that have any."""
    evidence: dict[str, Evidence] = field(default_factory=dict)
    gap_spans: list[FlaggedSpan] = field(default_factory=list)
    repeated_rows: int = 0
    """Those that were left out."""
    slow: list[str] = field(default_factory=list)
    """The channels that have their own rate within the file's table."""
    held: list[str] = field(default_factory=list)
    zeros: dict[str, float] = field(default_factory=dict)
    """By channel: the reading that a window gave."""
    shunt_gains: dict[str, float] = field(default_factory=dict)
    pulses: list[LeftPulse] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)
    """The channels whose rows look like the classes of a histogram."""
    alternating: str | None = None
    """An unused column that tells several sources whose rows alternate."""

    @property
    def machines(self) -> list[str]:
        return self.labels.get("machine", [])

    @property
    def modes(self) -> list[str]:
        return self.labels.get("mode", [])


@dataclass(frozen=True)
class SummaryCell:
    """One channel's samples with the same labels, with the hinge moving or not."""

    key: SegmentKey
    """Without a file or a period."""
    moving: bool
    stretches: Stretches
    histogram: Histogram

    @property
    def machine(self) -> str:
        return self.key.machine

    @property
    def mode(self) -> str:
        return self.key.mode

    def times(self, factor: float) -> SummaryCell:
        """With every value multiplied by a positive factor."""
        stretches, histogram = self.stretches.times(factor), self.histogram.times(factor)
        return replace(self, stretches=stretches, histogram=histogram)


@dataclass(frozen=True)
class Summary:
    """Files laid end to end."""

    files: list[FileSummary]
    channels: dict[str, list[SummaryCell]]

    @property
    def duration(self) -> float:
        return self.files[-1].start + self.files[-1].duration if self.files else 0.0


SUMMARY_CLASSES = (
    Summary,
    SummaryCell,
    SegmentKey,
    FileSummary,
    FilePeriod,
    LeftPulse,
    FlagCounts,
    Evidence,
    FlaggedSpan,
    Notice,
    Stretches,
    Histogram,
)


def merge_summaries(parts: Sequence[Summary]) -> Summary:
    files: list[FileSummary] = []
    cells: dict[str, list[tuple[SummaryCell, float]]] = defaultdict(list)
    offset = 0.0
    for part in parts:
        files += (replace(f, start=f.start + offset) if offset else f for f in part.files)
        for name, found in part.channels.items():
            cells[name] += ((cell, offset) for cell in found)
        offset += part.duration
    return Summary(files, {name: _merge_cells(found) for name, found in cells.items()})


def as_one_file(parts: Sequence[Summary]) -> Summary:
    """From those of each machine's rows in the file."""
    whole = merge_summaries(parts)
    files, first = whole.files, whole.files[0]
    flagged = dict.fromkeys(name for file in files for name in file.flags)
    evidence = {}
    for name in flagged:
        own = [file.evidence[name] for file in files if name in file.evidence]
        evidence[name] = Evidence(
            [span for it in own for span in it.spans],
            sum(it.frozen for it in own),
            sum(it.wide_spikes for it in own),
        )
    added = ("rows", "duration", "gaps", "gap_time", "backward_steps", "repeated_rows")
    labels = {n: [text for file in files for text in file.labels[n]] for n in first.labels}
    totals: dict[str, Any] = {key: sum(getattr(file, key) for file in files) for key in added}
    file = replace(
        first,
        **totals,
        pulses=[pulse for file in files for pulse in file.pulses],
        labels={name: list(dict.fromkeys(texts)) for name, texts in labels.items()},
        periods=[period for file in files for period in file.periods],
        flags={n: total_flags([f.flags[n] for f in files if n in f.flags]) for n in flagged},
        evidence=evidence,
        gap_spans=[span for file in files for span in file.gap_spans],
    )
    return Summary([file], whole.channels)


def thinned(cells: Sequence[SummaryCell], *, last: bool = False) -> list[SummaryCell]:
    """With about as many stretches however long the records are, besides one for each file.

    Steps are powers of two that only grow with the records, so the `last` thinning leaves no trace
    of the earlier ones.
    """
    times: dict[str, float] = defaultdict(float)
    for cell in cells:
        times[cell.machine] += float(cell.stretches.weight.sum())
    limit = max(_STRETCHES // max(len(times), 1), _STRETCHES_PER_MACHINE)
    steps = {machine: power_of_two(time / limit * (1 - 1e-9)) for machine, time in times.items()}
    return [
        replace(cell, stretches=cell.stretches.thinned(steps[cell.machine]))
        if last or len(cell.stretches) > limit
        else cell
        for cell in cells
    ]


def among_many(summary: Summary) -> Summary:
    """A batch's, with no more stretches than its share of a table of many files needs."""
    rows = sum(file.rows for file in summary.files)
    count = min(max(rows // _ROWS_A_STRETCH, _FEWEST_STRETCHES), _STRETCHES_PER_MACHINE)
    step = power_of_two(summary.duration / count)
    channels = {
        name: [
            replace(it, stretches=it.stretches.thinned(step), histogram=it.histogram.rounded())
            for it in cells
        ]
        for name, cells in summary.channels.items()
    }
    return Summary(summary.files, channels)


def _merge_cells(placed: Sequence[tuple[SummaryCell, float]]) -> list[SummaryCell]:
    alike: dict[tuple[SegmentKey, bool], list[tuple[SummaryCell, float]]] = defaultdict(list)
    for cell, offset in placed:
        alike[cell.key, cell.moving].append((cell, offset))
    return thinned(
        [
            SummaryCell(
                *key,
                joined([cell.stretches.shifted(offset) for cell, offset in found]),
                merge_histograms([cell.histogram for cell, _ in found]),
            )
            for key, found in alike.items()
        ]
    )
