"""A bench: its wear curves and the wear law fitted to them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from loadlife.report.blocks import Answer, Entry, Facts, Rows, Table
from loadlife.report.figures.marks import (
    GREY,
    STYLES,
    Axis,
    Band,
    Chart,
    Line,
    Mark,
    Marks,
    Points,
    Span,
)
from loadlife.report.pen import Pen, related
from loadlife.report.presentation import Presentation, Sections, Surroundings
from loadlife.report.wording import digits_for
from loadlife.subjects.bench.results import BenchResult

MOST_CURVES = 60


def answers(where: str, bench: BenchResult, pen: Pen) -> list[Answer]:
    units, law = bench["units"], _polynomial(bench["mean_rate"]["coefficients"], pen)
    detail = pen("answer.law_units_only", load=units["load"], rate=units["rate"])
    if bench["tested_loads"]:
        low, high = (pen.given(load, units["load"]) for load in bench["tested_loads"])
        detail = pen("answer.law_units", low=low, high=high, rate=units["rate"])
    return [Answer(where, pen("question.wear_law"), f"m(P) = {law}", detail)]


def sections(bench: BenchResult, pen: Pen, around: Surroundings) -> Sections:
    units = bench["units"]
    return Sections(
        [pen.chart("wear_law", *law_axes(bench, pen), [*law_marks(bench, pen), _best(bench, pen)])],
        [
            _wear_curves(bench, pen),
            _family(bench, pen),
            _quickening(bench, pen),
            _test(bench, pen),
            _fit(bench, pen),
            _coefficients(bench, pen),
            pen.table(
                "levels",
                "load specimens mean_rate rate_sd",
                (
                    [
                        pen.given(level["load"], units["load"]),
                        pen.tally(level["specimens"]),
                        pen.amount(level["mean"], units["rate"]),
                        pen.amount(level["sd"], units["rate"], 2),
                    ]
                    for level in bench["levels"]
                ),
            ),
            _specimens(bench, pen),
        ],
    )


def law_axes(bench: BenchResult, pen: Pen) -> tuple[Axis, Axis]:
    units = bench["units"]
    return (
        Axis(pen.label("load"), units["load"]),
        Axis(pen.label("wear_rate"), units["rate"], low=0),
    )


def law_marks(bench: BenchResult, pen: Pen) -> Iterator[Mark]:
    curve = bench["curve"]
    loads = curve["load"]
    yield Band(loads, curve["scatter_low"], curve["scatter_high"], pen("key.scatter_band"))
    if curve["mean_low"] and curve["mean_high"]:
        yield Band(loads, curve["mean_low"], curve["mean_high"], pen("key.mean_band"), strong=True)
    yield Line(loads, curve["mean"], pen("key.mean_rate"))
    for outlier, label in ((False, "key.specimens"), (True, "key.outliers")):
        if rates := [rate for rate in bench["rates"] if rate["outlier"] == outlier]:
            x, y = [rate["load"] for rate in rates], [rate["rate"] for rate in rates]
            yield Points(x, y, pen(label), 3 if outlier else 0, hollow=outlier)


def law_name(shape: str, scatter: str, pen: Pen) -> str:
    return pen("family_law", shape=pen.word("law_shape", shape), scatter=pen.word("law", scatter))


def _best(bench: BenchResult, pen: Pen) -> Line | None:
    best = max(bench.get("laws", []), key=lambda law: law["weight"], default=None)
    if not (best and best["mean"]):
        return None
    label = pen("key.best_wear_law", shape=pen.word("law_shape", best["shape"]))
    return Line(bench["curve"]["load"], best["mean"], label, 1)


def _family(bench: BenchResult, pen: Pen) -> Table:
    rows: Rows = [
        [law_name(law["shape"], law["scatter"], pen), pen.share(round(law["weight"], 3), bar=True)]
        for law in sorted(bench.get("laws", []), key=lambda law: -law["weight"])
    ]
    return pen.table("law_family", "family_law law_weight", rows)


def _quickening(bench: BenchResult, pen: Pen) -> Facts | None:
    if not (path := bench.get("quickening")):
        return None
    is_power = path["shape"] == "power"
    return pen.facts(
        "quickening",
        likeliest_path=pen.word("path_shape", path["shape"]),
        law_weight=pen.share(path["weights"][path["shape"]]),
        time_exponent=pen.decimals(path["bend"]) if is_power else None,
        rate_factor=None if is_power else pen.decimals(path["bend"]),
        at_depth=None if is_power else pen.amount(path["depth"], bench["units"]["wear"]),
    )


def _wear_curves(bench: BenchResult, pen: Pen) -> Chart | None:
    units = bench["units"]
    tested = [(rate, rate["curve"]) for rate in bench["rates"] if rate["curve"]]
    if not tested:
        return None
    drawn = sorted(tested, key=lambda pair: pair[0]["load"])[:: -(-len(tested) // MOST_CURVES)]
    loads = sorted({rate["load"] for rate, _ in drawn})
    # With more loads than styles, neighbouring loads share one.
    groups = [
        loads[n * len(loads) // STYLES : (n + 1) * len(loads) // STYLES] for n in range(STYLES)
    ]
    start = min(curve["time"][0] for _, curve in drawn)
    knee = min(curve["steady_from"] for _, curve in drawn)
    marks: Marks = [Span(start, knee, pen("key.running_in"))] if knee > start else []
    for style, group in enumerate(filter(None, groups)):
        ends = dict.fromkeys(pen.stated(load, 4) for load in (group[0], group[-1]))
        label = pen.with_unit("–".join(ends), units["load"])
        marks += [
            Line(curve["time"], curve["wear"], label, style, thin=True)
            for rate, curve in drawn
            if rate["load"] in group
        ]
    knees = [
        (curve["steady_from"], curve["intercept"] + rate["rate"] * curve["steady_from"])
        for rate, curve in drawn
    ]
    x, y = zip(*knees, strict=True)
    marks.append(Points(x, y, pen("key.steady_from"), GREY, hollow=True))
    return pen.chart(
        "wear_curves" if len(drawn) == len(tested) else "some_wear_curves",
        Axis(pen.label("running"), units["time"], from_zero=True),
        Axis(pen.label("wear"), units["wear"], from_zero=True),
        marks,
        drawn=len(drawn),
        all=len(tested),
    )


def _test(bench: BenchResult, pen: Pen) -> Facts:
    straightness, tested = bench["straightness"], None
    if bench["tested_loads"]:
        low, high = bench["tested_loads"]
        tested = pen("interval", low=pen.given(low), high=pen.given(high, bench["units"]["load"]))
    return pen.facts(
        "bench",
        source=pen.word("source", bench["source"]),
        specimens=pen.tally(bench["specimens"] or None),
        excluded=", ".join(bench["excluded"]),
        tested_loads=tested,
        running_in=bench["running_in"] and pen.word("running_in", bench["running_in"]),
        rate_ratio=pen.decimals(straightness["rate_ratio"]) if straightness else None,
        path_exponent=pen.decimals(straightness["power_law_exponent"]) if straightness else None,
    )


def _fit(bench: BenchResult, pen: Pen) -> Facts:
    variance, test = bench["rate_variance"], bench["lack_of_fit"]
    r_squared = bench["mean_rate"]["r_squared"]
    lack_of_fit = pen("not_testable") if bench["source"] != "stated" else None
    if test:
        first, second = test["degrees_of_freedom"]
        f, p = pen.decimals(test["f"]), pen.pf(test["p_value"])
        lack_of_fit = pen("f_test", first=first, second=second, f=f, p=related(p))
    return pen.facts(
        "wear_law",
        mean_law=f"m(P) = {_polynomial(bench['mean_rate']['coefficients'], pen)}",
        r_squared=pen.decimals(r_squared, 3, "down"),
        lack_of_fit=lack_of_fit,
        variance_model=pen.word("variance", variance["model"]),
        variance_fitted_to=variance["fitted_to"] and pen.word("fitted_to", variance["fitted_to"]),
        cv=pen.share(variance["cv"]),
    )


def _coefficients(bench: BenchResult, pen: Pen) -> Table:
    rows: list[list[Entry | None]] = []
    for letter, law in (("a", bench["mean_rate"]), ("b", bench["rate_variance"])):
        errors = law["standard_errors"] or []
        for power, value in enumerate(law["coefficients"]):
            error = errors[power] if power < len(errors) else None
            if value or error:
                digits = max(digits_for(value, error), 3)
                rows.append(
                    [
                        f"{letter}{'₀₁₂₃₄'[power]}",
                        pen.amount(value, "", digits),
                        pen.amount(error, "", 2),
                    ]
                )
    units = bench["units"]
    columns = "coefficient value standard_error"
    return pen.table("coefficients", columns, rows, load=units["load"], rate=units["rate"])


def _specimens(bench: BenchResult, pen: Pen) -> Table:
    units = bench["units"]
    rows: Rows = [
        [
            rate["name"],
            pen.given(rate["load"], units["load"]),
            pen.amount(rate["rate"], units["rate"]),
            pen.amount(rate["rate_error"], units["rate"], 2),
            pen.tally(rate["curve"]["readings"]) if rate["curve"] else None,
            pen.given(rate["curve"]["steady_from"], units["time"]) if rate["curve"] else None,
            pen("key.outliers") if rate["outlier"] else None,
        ]
        for rate in sorted(bench["rates"], key=lambda rate: not rate["outlier"])
    ]
    columns = "specimen load wear_rate standard_error readings steady_from remark"
    return pen.table("specimens", columns, rows, most_rows=24)


def _polynomial(coefficients: Sequence[float], pen: Pen) -> str:
    terms = [
        f"{'−' if value < 0 else '+'} {pen.number(abs(value))}{power}"
        for value, power in zip(coefficients, ("", "·P", "·P²"), strict=False)
        if value
    ]
    return " ".join(terms).removeprefix("+ ") or "0"


PRESENTATION = Presentation(answers, sections, "bench")
