"""The results of `[study.NAME]`. None stands for a figure without end, or for no bound."""

from typing import Any, Literal

from typing_extensions import TypedDict

from loadlife.store.runs import Verdict


class CaseAnswer(TypedDict):
    """A table's `judged` figure in one case, in the first case's unit where it converts."""

    name: str
    value: float | None
    unit: str
    cautious: float | None
    favourable: float | None
    required: float | None
    larger_is_safer: bool
    verdict: Verdict | None
    doubts: list[str]
    """The codes of the warnings that undermine it."""
    ratio: float | None
    """To the first case that has this answer."""
    ratio_lower: float | None
    """With `ratio_upper`, a two-sided interval at the campaign's confidence."""
    ratio_upper: float | None
    differs: bool | None
    """That interval leaves out 1. None where the two cannot be compared."""


class TriedValue(TypedDict):
    """The figure at one value that the search tried."""

    at: float
    """The value in `Solution.unit`, or its place in `among` from 0."""
    label: str
    table: str
    """The one nearest to failing."""
    answer: CaseAnswer


class Solution(TypedDict):
    key: str
    tables: list[str]
    """Those whose requirements are to hold."""
    unit: str
    among: bool
    """The values were listed, and are no range."""
    estimate: float | str | None
    """The value at which the estimate just meets them; None where there is no such value."""
    proven: float | str | None
    """The same for the confidence bound."""
    estimate_setting: Any
    """`estimate` as the campaign file would have it."""
    proven_setting: Any
    safe_side: Literal["above", "below"] | None
    """Where the requirements hold, seen from a solution of `between`."""
    estimate_holds_throughout: bool
    """The estimate meets them at every value that was tried."""
    bound_holds_throughout: bool
    trials: list[TriedValue]


class Case(TypedDict):
    changes: dict[str, Any]
    """By dotted key. None stands for a key that is left out."""
    error: str | None
    """Why the case is bad input. It then has no answers."""
    answers: dict[str, CaseAnswer]
    """By `kind.NAME`, for each table that has a judged figure."""
    verdict: Verdict | None
    """The worst among the `compared` answers."""
    solution: Solution | None


class VariedNumber(TypedDict):
    """The one varied key, or the first with the most values, whose values are all numbers."""

    key: str
    unit: str
    values: dict[str, float]
    """By case."""
    series: dict[str, str]
    """By case: its other settings, in words."""


class CaseWarning(TypedDict):
    """One that the campaign itself does not have. `message` is that of the first of `cases`."""

    code: str
    where: str
    message: str
    cases: list[str]


class StudyResult(TypedDict):
    cases: dict[str, Case]
    compared: list[str]
    """The tables whose answers the cases move. The rest has no part in the ranking."""
    best: str | None
    """The case with the fewest failed requirements, and then with the widest least margin."""
    as_good: list[str]
    """The others with the same verdicts, which the data do not show to be worse in any answer."""
    governing: str | None
    """The table with the least margin in the best case."""
    sources: list[str]
    """The tables that the answers rest on directly, in any case."""
    varied_number: VariedNumber | None
    solution: Solution | None
    """For the campaign as it stands."""
    case_warnings: list[CaseWarning]
