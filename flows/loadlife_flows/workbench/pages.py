"""Each page as HTML. The browser swaps in the regions that have changed."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from loadlife.campaign.editing import as_typed
from loadlife.engine.answers import ranked_warnings, subject
from loadlife.engine.assembly import anchors
from loadlife.engine.history import differences
from loadlife.engine.history_chapter import cause_in_words
from loadlife.engine.kinds import KINDS
from loadlife.engine.loading import TO_FILL_IN
from loadlife.engine.results import Results, tables_in
from loadlife.errors import InputError
from loadlife.report.figures.marks import Chart
from loadlife.report.formatter import Formatter
from loadlife.subjects.bench.chapter import law_name
from loadlife.subjects.bench.results import BenchResult
from loadlife.tools.exploring import comparing
from loadlife.tools.exploring.edits import listed
from loadlife.tools.exploring.settings import tables_written
from loadlife.tools.exploring.specimens import every_specimen
from loadlife_flows.workbench import fleet, records, setup, studies, what_if
from loadlife_flows.workbench.actions import campaign_of_run
from loadlife_flows.workbench.figures import Figures
from loadlife_flows.workbench.state import WorkbenchState
from loadlife_flows.workbench.wording import mistakes_of, templates, valid_text, word, word_or

MOST_FIGURES = 16
MOST_LAWS = 2
TABS = (
    "setup", "answers", "records", "bench", "fleet", "study", "what-if", "compare", "campaign"
)  # fmt: skip
_TAB_NEEDS = {"fleet": fleet.KINDS_SHOWN, "study": ("study",)}

Query = Mapping[str, str]


@dataclass(frozen=True)
class DiffLine:
    sign: str
    """`+`, `-`, a space, or `…` between two stretches."""
    number: int | None
    text: str


def render(
    state: WorkbenchState, name: str, query: Query, root: str, figures: Figures
) -> dict[str, Any]:
    """`root` is the path that every address starts with."""
    with state.changed:
        kinds = {where.partition(".")[0] for where in tables_written(state.draft)}
        name = name if name in _PAGES else _first_page(state, kinds)
        fmt, trial = formatter_of(state), state.answered
        tried = trial.results if trial and state.edited else None
        context = _PAGES[name](state, query, fmt)
        common = {
            "root": root,
            "state": state,
            "page": name,
            "tabs": [
                it
                for it in TABS
                if it == name or kinds & {*_TAB_NEEDS.get(it, ())} or it not in _TAB_NEEDS
            ],
            "fmt": fmt,
            "as_typed": as_typed,
            "t": partial(word, state.language),
            "t_or": partial(word_or, state.language),
            "subject": partial(subject, fmt=fmt),
            "printed": partial(figures.printed, fmt=fmt),
            "buttons": partial(figures.buttons, fmt=fmt),
            "working": state.worker.current is not None,
            "mistakes": mistakes_of(state),
            "tried": tried,
            "baseline": _baseline(state),
            "pairs": comparing.paired(state.kept, tried, state.language) if tried else [],
            "data": {},
        }
        html = templates().get_template(f"{name}.html").render(common | context)
        return {"html": valid_text(html), "version": state.version, "working": common["working"]}


def formatter_of(state: WorkbenchState) -> Formatter:
    return Formatter(state.language, state.shown["confidence"] if state.shown else 0.9)


def _first_page(state: WorkbenchState, kinds: set[str]) -> str:
    """Set up while there are blanks or nothing is asked; the editor for other mistakes."""
    blanks = TO_FILL_IN in str(list(tables_written(state.draft).values()))
    if state.problems and not state.kept and not blanks and (kinds or "[" in state.draft):
        return "campaign"
    unasked = all(KINDS[kind].holds_records for kind in kinds)
    return "setup" if unasked or (state.problems and not state.kept) or state.is_new else "answers"


def _answers(state: WorkbenchState, query: Query, fmt: Formatter) -> dict[str, Any]:
    if not (results := state.kept):
        return {"tables": {}}
    tables = comparing.answers_in(results, state.language)
    where = query["table"] if query.get("table") in tables else next(iter(tables), "")
    stated = {at.label: it for at, it in state.trial.campaign.tables.items()} if state.trial else {}
    sources = [where] if where in stated else []
    for source in sources:
        sources += sorted({at.label for at in stated[source].rests_on()} - set(sources))
    signals = [f"field.{it}" for it in records.signal_tables(state.trial)] if state.trial else []
    doubts = [doubt for line in tables.get(where, ()) for doubt in line.doubts]
    said = {doubt["reason"] for doubt in doubts}
    return {
        "tables": tables,
        "results": results,
        "verdicts": [line.verdict for lines in tables.values() for line in lines if line.verdict],
        "where": where,
        "doubts": doubts,
        "warnings": [
            it
            for it in ranked_warnings(results)
            if it["where"] in (*sources, where, "") and it["message"] not in said
        ],
        "anchor": anchors(results).get(where),
        "sources": [it for it in sources if it.startswith("bench.") or it in signals],
        "evidence": comparing.lead_of(results, where, state.language),
        "can_accept": not _bound_fails(results, where),
        "accepting": {at: it.get("accept") or {} for at, it in tables_written(state.draft).items()},
        "solvable": studies.solvable(state, where),
    }


def _bound_fails(results: Results, where: str) -> bool:
    """Then no accepted warning would change the verdict."""
    figure = next((it.get("judged") for at, it in tables_in(results) if at.label == where), None)
    if not figure or figure["cautious"] is None or figure["required"] is None:
        return False
    margin: float = figure["cautious"] - figure["required"]
    return margin < 0 if figure["larger_is_safer"] else margin > 0


def _bench(state: WorkbenchState, query: Query, fmt: Formatter) -> dict[str, Any]:
    trial = state.trial
    benches = (
        {at.name: it for at, it in trial.outcomes.items() if at.kind == "bench"} if trial else {}
    )
    if not (trial and benches):
        return {"names": []}
    name = query["table"] if query.get("table") in benches else next(iter(benches))
    result, where = benches[name].result, f"bench.{name}"
    try:
        left_out = [str(it) for it in listed(state.draft, ("bench", name, "exclude"))]
    except InputError:
        left_out = result["excluded"]
    specimens, units = every_specimen(trial, name), result["units"]
    # The law on show is that of the last draft that could be computed.
    written = tables_written(state.draft).get(where)
    outdated = bool(state.problems) and written != trial.campaign.settings["bench"][name]
    # The report's figures of the same things, which are those that the buttons save.
    blocks = [] if outdated else comparing.blocks_of(trial.results, where)
    charts = [it for it in blocks if isinstance(it, Chart)]
    words = {key: fmt(f"key.{key}") for key in ("scatter_band", "mean_band", "mean_rate")}
    titles = {"time": "running", "wear": "wear", "load": "load", "rate": "wear_rate"}
    return {
        "names": list(benches),
        "name": name,
        "bench": result,
        "specimens": specimens,
        "left_out": left_out,
        "unlisted": [it for it in left_out if all(it != one["name"] for one in specimens)],
        "law": comparing.answers_of(trial.results, where, state.language),
        "warnings": [it for it in trial.results["warnings"] if it["where"] == where],
        "charts": {
            key: next(
                (it for it in charts if (it.x.unit, it.y.unit) == (units[x], units[key])), None
            )
            for x, key in (("time", "wear"), ("load", "rate"))
        },
        "outdated": outdated,
        "data": {
            "outdated": outdated,
            "bench": name,
            "specimens": [it | {"used": it["name"] not in left_out} for it in specimens],
            "law": result.get("pooled_curve") or result["curve"],
            "family": _family(result, fmt),
            "time_unit": units["time"],
            "units": {key: fmt.unit(unit) for key, unit in units.items()},
            "titles": {key: fmt.titled(fmt.label(it), units[key]) for key, it in titles.items()},
            "words": words | {"left-out": word(fmt.language, "bench.left-out")},
        },
    }


def _family(bench: BenchResult, fmt: Formatter) -> list[dict[str, Any]]:
    """The laws that weigh most in the forecast."""
    laws = sorted(bench.get("laws", []), key=lambda law: -law["weight"])[:MOST_LAWS]
    named = ((law_name(it["shape"], it["scatter"], fmt), it) for it in laws if it["mean"])
    return [
        {
            "name": word(fmt.language, "bench.weight", law=name, weight=fmt.percent(it["weight"])),
            "mean": it["mean"],
        }
        for name, it in named
    ]


def _what_if(state: WorkbenchState, query: Query, fmt: Formatter) -> dict[str, Any]:
    tables = list(tables_written(state.draft))
    if not tables:
        return {"tables": []}
    where = query["table"] if query.get("table") in tables else tables[0]
    stated, others = what_if.settings(state, where)
    trial = state.answered or state.trial
    shown = trial.results if trial and state.edited else state.kept
    context: dict[str, Any] = {"tables": tables, "where": where, "stated": stated, "others": others}
    if shown is None:
        return context | {"rows": [], "figures": [], "other_causes": [], "details": []}
    before = state.kept if state.edited else shown
    causes = differences(before["provenance"], shown["provenance"]) if before else []
    moved = comparing.changed_tables(before, shown) if before else []
    label = _baseline(state)
    return context | {
        "rows": sorted(
            comparing.paired(before, shown, fmt.language),
            key=lambda pair: pair.where != where,
        ),
        "other_causes": [cause_in_words(it, fmt) for it in causes if it["kind"] != "settings"],
        "details": [
            (it.where, comparing.changed_blocks(before, shown, it.where))
            for it in comparing.paired(before, shown, fmt.language)
            if before and it.moved and not it.answers_moved
        ],
        "figures": _figures(before, shown, [where, *moved], label, fmt, always=where),
    }


def _compare(state: WorkbenchState, query: Query, fmt: Formatter) -> dict[str, Any]:
    history = state.history
    kept = (history.read(number) for number in reversed(history.numbers())) if history else ()
    runs = {str(run.summary["run"]): run.summary for run in kept if run}
    if not history or len(runs) < 2:
        return {"runs": {}}
    latest, previous = list(runs)[:2]
    first = query["from"] if query.get("from") in runs else previous
    second = query["to"] if query.get("to") in runs else latest
    before, after = (comparing.kept_results(history, int(number)) for number in (first, second))
    context: dict[str, Any] = {
        "runs": {
            number: (
                fmt.moment(run["time"]),
                "; ".join(cause_in_words(it, fmt) for it in run["causes"]),
            )
            for number, run in runs.items()
        },
        "first": first,
        "second": second,
    }
    if not (before and after):
        return context | {"damaged": second if before else first}
    texts = [campaign_of_run(state, int(number)) for number in (first, second)]
    causes = differences(before["provenance"], after["provenance"])
    label = word(fmt.language, "run", number=first)
    return context | {
        "damaged": None,
        "rows": comparing.paired(before, after, fmt.language),
        "causes": [cause_in_words(it, fmt) for it in causes],
        "diff": _diff(texts[0], texts[1]) if texts[0] and texts[1] else [],
        "figures": _figures(before, after, comparing.changed_tables(before, after), label, fmt),
    }


def _campaign(state: WorkbenchState, query: Query, fmt: Formatter) -> dict[str, Any]:
    mistakes = mistakes_of(state)
    return {
        "data": {
            "text": state.draft,
            "version": state.version,
            "mistakes": [vars(it) for it in mistakes if it.line],
        }
    }


def _save(state: WorkbenchState, query: Query, fmt: Formatter) -> dict[str, Any]:
    return {"diff": _diff(state.saved.text, state.draft)}


def _baseline(state: WorkbenchState) -> str:
    """What a draft's answers stand beside. The latest run need not be of the file as saved."""
    if state.kept and not state.run_is_current:
        return word(state.language, "run", number=state.kept["provenance"]["run"])
    return word(state.language, "saved")


def _figures(
    before: Results | None,
    after: Results,
    tables: Sequence[str],
    label: str,
    fmt: Formatter,
    always: str = "",
) -> list[tuple[str, Chart]]:
    """The charts that differ, and all those of the table `always`."""
    charts = [
        (where, chart)
        for where in dict.fromkeys(tables)
        for chart, differs in comparing.overlaid(before, after, where, fmt.language, label)
        if differs or where == always
    ]
    return charts[:MOST_FIGURES]


def _diff(before: str, after: str) -> list[DiffLine]:
    old, new = before.split("\n"), after.split("\n")
    lines: list[DiffLine] = []
    for group in difflib.SequenceMatcher(None, old, new).get_grouped_opcodes(2):
        lines += [DiffLine("…", None, "")] if lines else []
        for change, old_first, old_stop, first, stop in group:
            if change != "equal":
                lines += (DiffLine("-", None, text) for text in old[old_first:old_stop])
            sign = " " if change == "equal" else "+"
            lines += (DiffLine(sign, index + 1, new[index]) for index in range(first, stop))
    return lines


_PAGES: dict[str, Callable[[WorkbenchState, Query, Formatter], dict[str, Any]]] = {
    "setup": setup.page,
    "fleet": fleet.page,
    "study": studies.page,
    "answers": _answers,
    "records": records.page,
    "bench": _bench,
    "what-if": _what_if,
    "compare": _compare,
    "campaign": _campaign,
    "save": _save,
}
