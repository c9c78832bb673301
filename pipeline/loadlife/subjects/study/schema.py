"""`[study.NAME]`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from loadlife.campaign.changes import dotted, parts_of
from loadlife.campaign.origin import Origin
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import Amount
from loadlife.errors import InputError, located

Parts = tuple[str, ...]

MOST_CASES = 200
MOST_CASES_SOLVED = 24
"""Solving computes each case about fifteen times."""
WITHOUT = "without"
"""In a case: the keys that it leaves out."""


class Solve(CampaignTable):
    """Seek the value of one key at which the requirement just holds."""

    key: str
    """As KIND.NAME.KEY, such as "hinge.pivot.joint.width"."""
    between: tuple[Amount, Amount] | None = None
    """The ends of the search. The answer is in the unit of the first."""
    among: Annotated[tuple[Any, ...], Field(min_length=1, max_length=40)] | None = None
    """In place of `between`: classes or stock sizes, of which the first that will do is taken."""
    table: str | None = None
    """Whose requirement, as KIND.NAME. By default the key's own table, or all that rest on it."""

    @model_validator(mode="after")
    def _one_range(self) -> Self:
        if (self.between is None) == (self.among is None):
            raise InputError(
                "the search needs exactly one of `between` and `among`",
                'Write between = ["50 mm", "200 mm"], or among = [71, 80, 90].',
            )
        if self.between:
            with located("between"):
                low, high = self.between[0].value, self.between[1].to(self.between[0].unit)
            if math.isclose(low, high):
                raise InputError("the two ends are equal", "Give a range.", "between")
        return self


class Study(CampaignTable):
    """The campaign again, with other settings."""

    vary: dict[str, Any] = Field(default_factory=dict)
    """A list of values for each key, as KIND.NAME.KEY. Every combination is a case."""
    cases: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named sets of changes. An empty one is the campaign as it stands."""
    solve: Solve | None = None

    @property
    def varied(self) -> dict[Parts, list[Any]]:
        return dict(settings_in(self.vary))

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if not (self.vary or self.cases or self.solve):
            raise InputError("the study changes nothing", "Add `vary`, `cases` or `solve`.")
        for key, values in self.varied.items():
            if not isinstance(values, list) or not values:
                raise InputError(
                    f"{dotted(key)} has no list of values",
                    'Write them in square brackets: ["60 mm", "80 mm"].',
                    "vary",
                )
        count = math.prod(map(len, self.varied.values())) * (len(self.cases) or 1)
        most = MOST_CASES_SOLVED if self.solve else MOST_CASES
        if count > most:
            raise InputError(
                f"the study has {count} cases, and may have at most {most}",
                "Vary fewer keys or values, or find a number with `solve` in a study of its own.",
            )
        return self

    def other_files(self, origin: Origin) -> Iterator[Path]:
        stated: list[tuple[Parts, Any]] = [*self.varied.items()]
        stated += [item for case in self.cases.values() for item in settings_in(case)]
        if self.solve and self.solve.among:
            stated.append((parts_of(self.solve.key), self.solve.among))
        patterns = (it for key, value in stated for it in _patterns(key[-1], value))
        for pattern in dict.fromkeys(patterns):
            # A case whose file is missing says so in its own row.
            with suppress(InputError):
                yield from origin.find([pattern])


def settings_in(
    nested: Mapping[str, Any],
    whole: Callable[[Parts], bool] = lambda written: False,
    written: Parts = (),
) -> Iterator[tuple[Parts, Any]]:
    """Each key in its parts, with its value. `whole` picks the tables that count as one value."""
    for key, value in nested.items():
        here = (*written, key)
        parts = (*parts_of(here[0]), *here[1:])
        if isinstance(value, dict) and (len(parts) <= 2 or (value and not whole(here))):
            yield from settings_in(value, whole, here)
        else:
            yield parts, value


def _patterns(key: str, value: Any) -> Iterator[str]:
    if isinstance(value, str) and key == "files":
        yield value
    elif isinstance(value, dict):
        yield from (it for inner, item in value.items() for it in _patterns(inner, item))
    elif isinstance(value, list | tuple):
        yield from (it for item in value for it in _patterns(key, item))
