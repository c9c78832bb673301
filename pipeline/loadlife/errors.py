"""Bad input: what is wrong, where, and how to mend it."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

_CHOICES_SHOWN = 12


@dataclass(frozen=True)
class Problem:
    """One mistake. `where` names the file and its line or key."""

    cause: str
    fix: str = ""
    where: str = ""

    def __str__(self) -> str:
        text = f"{self.cause.rstrip('.')}. {self.fix}".strip()
        return f"{self.where}: {text}" if self.where else text


class InputError(ValueError):
    """The input cannot be used as it is. `problems` lists every mistake that was found.

    Args:
        cause: What is wrong, as a sentence.
        fix: How to mend it.
        where: The file, and its line or key.
    """

    def __init__(self, cause: str, fix: str = "", where: str = "") -> None:
        super().__init__(cause)
        self.problems: tuple[Problem, ...] = (Problem(cause, fix, where),)

    @classmethod
    def of(cls, problems: Iterable[Problem]) -> InputError:
        error = cls("")
        error.problems = tuple(dict.fromkeys(problems))
        return error

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    def __reduce__(self) -> tuple[Any, ...]:
        # The error crosses process boundaries on a cluster.
        return InputError.of, (self.problems,)


@contextmanager
def located(where: str) -> Iterator[None]:
    """Give a place to errors that have none: pure code does not know which key fed it."""
    try:
        yield
    except InputError as error:
        raise InputError.of(
            replace(problem, where=problem.where or where) for problem in error.problems
        ) from None


class Mistakes:
    """Collects the errors of independent pieces of work, so that one pass reports them all."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []

    @contextmanager
    def collect(self, where: str = "") -> Iterator[None]:
        try:
            with located(where):
                yield
        except InputError as error:
            self.problems.extend(error.problems)

    def raise_any(self) -> None:
        if self.problems:
            raise InputError.of(self.problems)


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.7)
    return folded[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The fix for an unknown name: its nearest match, or else the names there are."""
    names = list(choices)
    if match := nearest(word, names):
        return f"Did you mean {match!r}?"
    if not names:
        return "None is defined."
    more = ", …" if len(names) > _CHOICES_SHOWN else "."
    return f"Use one of: {', '.join(names[:_CHOICES_SHOWN])}{more}"
