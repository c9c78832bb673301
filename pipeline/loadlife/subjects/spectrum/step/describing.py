"""`[spectrum.NAME]`: the counted cycles as results, and as the product that fatigue takes."""

from __future__ import annotations

import numpy as np

from loadlife.notices import Notice
from loadlife.subjects.spectrum import results
from loadlife.subjects.spectrum.schema import CountedSpectrum
from loadlife.subjects.spectrum.step.checks import notices_of, unused_of
from loadlife.subjects.spectrum.step.summaries import Summaries, ranked, read_summaries
from loadlife.subjects.step import Context, Outcome, Step

_MOST_CLASSES = 200


def describe(table: CountedSpectrum, context: Context) -> Outcome[results.SpectrumResult]:
    found: Summaries = context.checked(context.reference)
    counts = found.counts * (found.ranges.values > 0)
    result: results.SpectrumResult = {
        "units": {"stress": "MPa", "time": "h"},
        "layout": table.matrix.layout if table.matrix else "headings" if table.is_wide else "rows",
        "files": len(found.files),
        "summaries": len(found.keys),
        "hours": float(found.hours.sum()),
        "cycles": float(counts.sum()),
        "largest_range": float(found.ranges.values[counts > 0].max(initial=0.0)),
        "has_means": bool(table.matrix or table.mean),
        "classes": _classes(found),
        "machines": _machines(found) if table.labels.has("machine") else {},
    }
    unused = unused_of(table, found)
    of_files = (notice for file in found.files for notice in file.notices)
    notices = [it for it in of_files if not (table.is_wide and _is_first_line_as_header(it))]
    notices += notices_of(table, found, unused)
    return Outcome(result, notices, found, unused_columns=[column.name for column in unused])


def _is_first_line_as_header(notice: Notice) -> bool:
    """Classes in the headings are numbers, which the reader takes for a doubtful header."""
    return notice.key == "assumed.header" and notice.values.get("line") == 1


def _classes(found: Summaries) -> results.SpectrumClasses:
    filled = (found.counts > 0) & (found.ranges.values > 0)
    ranges, counts = found.ranges.values[filled], found.counts[filled]
    distinct, places = np.unique(ranges), ranked(ranges)
    if len(distinct) > _MOST_CLASSES:
        steps = np.ceil(ranges / distinct[-1] * _MOST_CLASSES)
        places = np.unique(steps, return_inverse=True)[1]
    cycles = np.bincount(places, counts)
    edges = np.zeros(len(cycles))
    np.maximum.at(edges, places, ranges + found.ranges.reach[filled])
    middles = (
        distinct if len(distinct) == len(cycles) else np.bincount(places, counts * ranges) / cycles
    )
    return {"range": middles.tolist(), "upper_edge": edges.tolist(), "cycles": cycles.tolist()}


def _machines(found: Summaries) -> dict[str, results.SpectrumMachine]:
    names, machines = np.unique([key.machine for key in found.keys], return_inverse=True)
    of_cells, ranges = machines[found.summary], found.ranges.values * (found.counts > 0)
    largest = np.zeros(len(names))
    np.maximum.at(largest, of_cells, ranges)
    summaries, hours = np.bincount(machines), np.bincount(machines, found.hours)
    cycles = np.bincount(of_cells, found.counts * (ranges > 0))
    return {
        name: {
            "summaries": int(summaries[number]),
            "hours": float(hours[number]),
            "cycles": float(cycles[number]),
            "largest_range": float(largest[number]),
        }
        for number, name in enumerate(names.tolist())
    }


STEP = Step(read_summaries, describe)
