"""A bench's specimens, with those that are left out."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache

from loadlife.campaign.values import Reference
from loadlife.engine.kinds import step_of
from loadlife.engine.session import Trial
from loadlife.errors import InputError
from loadlife.subjects.bench.results import SpecimenResult
from loadlife.subjects.step import Context


@lru_cache(maxsize=2)
def every_specimen(trial: Trial, name: str) -> list[SpecimenResult]:
    """In the order of the files. One that is left out has the rate it would have if it were not.

    Where the bench cannot be fitted with them, those that are left out are missing.
    """
    reference = Reference("bench", name)
    bench, used = trial.campaign.table(reference), trial.outcomes[reference].result["rates"]
    specimens: list[SpecimenResult] = []
    with suppress(InputError):
        if bench.exclude:
            whole = bench.model_copy(update={"exclude": ()})
            state = trial.campaign.state()
            context = Context(reference, state)
            state.checked[reference] = step_of("bench").check(whole, context)
            specimens = step_of("bench").run(whole, context).result["rates"]
    # A specimen that passed through several loads has an item for each.
    order = {name: place for place, name in enumerate(it["name"] for it in specimens)}
    left_out = [it for it in specimens if it["name"] in bench.exclude]
    return sorted([*used, *left_out], key=lambda it: order.get(it["name"], 0))
