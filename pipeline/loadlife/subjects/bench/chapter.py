"""A bench: its wear curves and the wear law fitted to them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from loadlife.report.blocks import Answer, Block, Cell, Entry, Facts, Rows, Table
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
from loadlife.report.formatter import Formatter, related
from loadlife.report.presentation import OtherResults, Presentation, Sections
from loadlife.report.wording import digits_for
from loadlife.subjects.bench.results import BenchResult

MOST_CURVES = 60
_LEADING_WEIGHT = 0.05


def answers(where: str, bench: BenchResult, fmt: Formatter) -> list[Answer]:
    units, law = bench["units"], _polynomial(bench["mean_rate"]["coefficients"], fmt)
    detail = fmt("answer.law_units_only", load=units["load"], rate=units["rate"])
    if bench["tested_loads"]:
        low, high = (fmt.given(load, units["load"]) for load in bench["tested_loads"])
        detail = fmt("answer.law_units", low=low, high=high, rate=units["rate"])
    return [Answer(where, fmt("question.wear_law"), f"m(P) = {law}", detail)]


def sections(bench: BenchResult, fmt: Formatter, around: OtherResults) -> Sections:
    units, axes = bench["units"], law_axes(bench, fmt)
    polynomial: list[Block | None] = [_fit(bench, fmt), _coefficients(bench, fmt)]
    # A stated polynomial is the forecast's own law, and so is that of results without a family.
    is_parallel = bool(bench.get("laws"))
    if bench.get("pooled_curve"):
        marks = law_marks(bench, fmt, by_paper=True)
        polynomial.insert(0, fmt.chart("paper_wear_law", *axes, marks))
    return Sections(
        [fmt.chart("wear_law", *axes, law_marks(bench, fmt))],
        [
            _wear_curves(bench, fmt),
            _family(bench, fmt),
            _family_coefficients(bench, fmt),
            _acceleration(bench, fmt),
            _test(bench, fmt),
            *([] if is_parallel else polynomial),
            fmt.table(
                "levels",
                "load specimens mean_rate rate_sd",
                (
                    [
                        fmt.given(level["load"], units["load"]),
                        fmt.tally(level["specimens"]),
                        fmt.amount(level["mean"], units["rate"]),
                        fmt.amount(level["sd"], units["rate"], 2),
                    ]
                    for level in bench["levels"]
                ),
            ),
            _specimens(bench, fmt),
        ],
        polynomial if is_parallel else [],
    )


def law_axes(bench: BenchResult, fmt: Formatter) -> tuple[Axis, Axis]:
    units = bench["units"]
    return (
        Axis(fmt.label("load"), units["load"]),
        Axis(fmt.label("wear_rate"), units["rate"], low=0),
    )


def law_marks(bench: BenchResult, fmt: Formatter, *, by_paper: bool = False) -> Iterator[Mark]:
    curve = (None if by_paper else bench.get("pooled_curve")) or bench["curve"]
    loads = curve["load"]
    yield Band(loads, curve["scatter_low"], curve["scatter_high"], fmt("key.scatter_band"))
    if curve["mean_low"] and curve["mean_high"]:
        yield Band(loads, curve["mean_low"], curve["mean_high"], fmt("key.mean_band"), strong=True)
    yield Line(loads, curve["mean"], fmt("key.mean_rate"))
    for outlier, label in ((False, "key.specimens"), (True, "key.outliers")):
        if rates := [rate for rate in bench["rates"] if rate["outlier"] == outlier]:
            x, y = [rate["load"] for rate in rates], [rate["rate"] for rate in rates]
            yield Points(x, y, fmt(label), 3 if outlier else 0, hollow=outlier)


def law_name(shape: str, scatter: str, fmt: Formatter) -> str:
    return fmt("family_law", shape=fmt.word("law_shape", shape), scatter=fmt.word("law", scatter))


def _family(bench: BenchResult, fmt: Formatter) -> Table:
    rows: Rows = [
        [law_name(law["shape"], law["scatter"], fmt), fmt.share(round(law["weight"], 3), bar=True)]
        for law in sorted(bench.get("laws", []), key=lambda law: -law["weight"])
    ]
    return fmt.table("law_family", "family_law law_weight", rows)


def _family_coefficients(bench: BenchResult, fmt: Formatter) -> Table | None:
    laws = [law for law in bench.get("laws", []) if "coefficients" in law]
    if not laws:
        return None
    rows: Rows = [
        [
            law_name(law["shape"], law["scatter"], fmt),
            fmt.share(round(law["weight"], 3)),
            *(
                _with_error(value, error, fmt)
                for value, error in zip(law["coefficients"], law["standard_errors"], strict=False)
            ),
            fmt.share(law["cv"]),
        ]
        for law in sorted(laws, key=lambda law: -law["weight"])
        if law["weight"] >= _LEADING_WEIGHT
    ]
    units = bench["units"]
    return fmt.table(
        "law_coefficients",
        "family_law law_weight law_c0 law_c1 law_c2 cv",
        rows,
        load=units["load"],
        rate=units["rate"],
        reference=fmt.amount(laws[0]["reference_load"], units["load"], 4),
    )


def _with_error(value: float, error: float, fmt: Formatter) -> Cell | None:
    if not (value or error):
        return None
    digits = max(digits_for(value, error), 3)
    return Cell(f"{fmt.number(value, digits)} ± {fmt.number(error, 2)}", value)


def _acceleration(bench: BenchResult, fmt: Formatter) -> Facts | None:
    if not (path := bench.get("quickening")):
        return None
    is_power = path["shape"] == "power"
    return fmt.facts(
        "quickening",
        likeliest_path=fmt.word("path_shape", path["shape"]),
        law_weight=fmt.share(path["weights"][path["shape"]]),
        time_exponent=fmt.decimals(path["bend"]) if is_power else None,
        rate_factor=None if is_power else fmt.decimals(path["bend"]),
        at_depth=None if is_power else fmt.amount(path["depth"], bench["units"]["wear"]),
    )


def _wear_curves(bench: BenchResult, fmt: Formatter) -> Chart | None:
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
    marks: Marks = [Span(start, knee, fmt("key.running_in"))] if knee > start else []
    for style, group in enumerate(filter(None, groups)):
        ends = dict.fromkeys(fmt.stated(load, 4) for load in (group[0], group[-1]))
        label = fmt.with_unit("–".join(ends), units["load"])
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
    marks.append(Points(x, y, fmt("key.steady_from"), GREY, hollow=True))
    return fmt.chart(
        "wear_curves" if len(drawn) == len(tested) else "some_wear_curves",
        Axis(fmt.label("running"), units["time"], from_zero=True),
        Axis(fmt.label("wear"), units["wear"], from_zero=True),
        marks,
        drawn=len(drawn),
        all=len(tested),
    )


def _test(bench: BenchResult, fmt: Formatter) -> Facts:
    straightness, tested = bench["straightness"], None
    if bench["tested_loads"]:
        low, high = bench["tested_loads"]
        tested = fmt("interval", low=fmt.given(low), high=fmt.given(high, bench["units"]["load"]))
    return fmt.facts(
        "bench",
        source=fmt.word("source", bench["source"]),
        specimens=fmt.tally(bench["specimens"] or None),
        excluded=", ".join(bench["excluded"]),
        tested_loads=tested,
        running_in=bench["running_in"] and fmt.word("running_in", bench["running_in"]),
        rate_ratio=fmt.decimals(straightness["rate_ratio"]) if straightness else None,
        path_exponent=fmt.decimals(straightness["power_law_exponent"]) if straightness else None,
    )


def _fit(bench: BenchResult, fmt: Formatter) -> Facts:
    variance, test = bench["rate_variance"], bench["lack_of_fit"]
    r_squared = bench["mean_rate"]["r_squared"]
    lack_of_fit = fmt("not_testable") if bench["source"] != "stated" else None
    if test:
        first, second = test["degrees_of_freedom"]
        f, p = fmt.decimals(test["f"]), fmt.pf(test["p_value"])
        lack_of_fit = fmt("f_test", first=first, second=second, f=f, p=related(p))
    return fmt.facts(
        "wear_law",
        mean_law=f"m(P) = {_polynomial(bench['mean_rate']['coefficients'], fmt)}",
        r_squared=fmt.decimals(r_squared, 3, "down"),
        lack_of_fit=lack_of_fit,
        variance_model=fmt.word("variance", variance["model"]),
        variance_fitted_to=variance["fitted_to"] and fmt.word("fitted_to", variance["fitted_to"]),
        cv=fmt.share(variance["cv"]),
    )


def _coefficients(bench: BenchResult, fmt: Formatter) -> Table:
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
                        fmt.amount(value, "", digits),
                        fmt.amount(error, "", 2),
                    ]
                )
    units = bench["units"]
    columns = "coefficient value standard_error"
    return fmt.table("coefficients", columns, rows, load=units["load"], rate=units["rate"])


def _specimens(bench: BenchResult, fmt: Formatter) -> Table:
    units = bench["units"]
    rows: Rows = [
        [
            rate["name"],
            fmt.given(rate["load"], units["load"]),
            fmt.amount(rate["rate"], units["rate"]),
            fmt.amount(rate["rate_error"], units["rate"], 2),
            fmt.tally(rate["curve"]["readings"]) if rate["curve"] else None,
            fmt.given(rate["curve"]["steady_from"], units["time"]) if rate["curve"] else None,
            fmt("key.outliers") if rate["outlier"] else None,
        ]
        for rate in sorted(bench["rates"], key=lambda rate: not rate["outlier"])
    ]
    columns = "specimen load wear_rate standard_error readings steady_from remark"
    return fmt.table("specimens", columns, rows, most_rows=24)


def _polynomial(coefficients: Sequence[float], fmt: Formatter) -> str:
    terms = [
        f"{'−' if value < 0 else '+'} {fmt.number(abs(value))}{power}"
        for value, power in zip(coefficients, ("", "·P", "·P²"), strict=False)
        if value
    ]
    return " ".join(terms).removeprefix("+ ") or "0"


PRESENTATION = Presentation(answers, sections, "bench")
