"""The keys of a bench that remove data, and whether the data back each."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from loadlife.errors import InputError
from loadlife.subjects.bench.maths.diagnostics import outliers
from loadlife.subjects.bench.maths.path_fit import straight_rates
from loadlife.subjects.bench.maths.wear_model import fit_wear_model
from loadlife.subjects.bench.schema import Bench
from loadlife.subjects.bench.step.rates import BenchRates, read_rates
from loadlife.subjects.judging import Edit
from loadlife.subjects.rows import listed
from loadlife.subjects.step import Context

# Running-in is sought in the first half of a test. A stated end is backed if it leaves as much.
_STEADY_SHARE = 0.45
_LONE = 0.05  # of the specimens: a judgement. More outliers are a second population


def bench_edits(bench: Bench, context: Context, found: BenchRates) -> Iterator[Edit]:
    if bench.exclude:
        backed = _backed_exclusions(bench, context)
        others = [name for name in bench.exclude if name not in backed]
        for names, kept, is_backed in ((backed, others, True), (others, backed, False)):
            if names:
                yield Edit(
                    "exclude", {"exclude": kept or None}, is_backed, str(listed(names)["names"])
                )
    if bench.steady_from and bench.steady_from.value:
        parts = [one.steady for one in found.specimens if one.steady]
        left = np.median([part.readings.duration / part.curve.duration for part in parts])
        detail = str(bench.steady_from)
        yield Edit("steady_from", {"steady_from": None}, bool(left >= _STEADY_SHARE), detail)
    if bench.where:
        # Only the user knows the service's condition. A choice among the specimens is no condition.
        table = found.tables[0]
        picked = {table.column(name).position for name in bench.where}
        by_id = bench.specimen is not None and table.column(bench.specimen).position in picked
        yield Edit("where", {"where": None}, not by_id, ", ".join(bench.where))


def _backed_exclusions(bench: Bench, context: Context) -> list[str]:
    """Copies, specimens whose wear falls, and a lone one that the fit of all calls an outlier."""
    try:
        everything = read_rates(bench.model_copy(update={"exclude": ()}), context)
        specimens = [one for one in everything.specimens if one.load > 0]
        loads, rates = np.array([(one.load, one.rate) for one in specimens]).T
        errors = np.array([(one.steady and one.steady.line.error) or 0.0 for one in specimens])
        path = straight_rates(rates, errors)
        flagged = outliers(fit_wear_model(loads, [path], np.arange(len(loads)), bench.degree))
    except InputError:
        return []
    faulty = {one.name for one in specimens if one.rate <= 0}
    faulty |= {
        str(notice.values[key])
        for notice in everything.notices
        if notice.code == "specimen-repeated"
        for key in ("specimen", "first")
        if not {notice.values["specimen"], notice.values["first"]} <= set(bench.exclude)
    }
    if len(set(bench.exclude) - faulty) <= max(1, _LONE * len(specimens)):
        faulty |= {one.name for one, flag in zip(specimens, flagged, strict=True) if flag}
    return [name for name in bench.exclude if name in faulty]
