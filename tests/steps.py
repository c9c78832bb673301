"""Take a campaign's tables through their steps, without a workspace or a report."""

from loadlife.engine.checking import check_tables
from loadlife.engine.kinds import step_of
from loadlife.subjects.step import Context


def outcomes_of(campaign):
    """By `kind.NAME`, for a campaign without field records."""
    state = campaign.state()
    check_tables(state)
    outcomes = {}
    for reference, table in state.stated.items():
        outcome = step_of(reference.kind).run(table, Context(reference, state))
        outcomes[reference.label], state.products[reference] = outcome, outcome.product
        for notice in outcome.notices:
            assert notice.message("en") != notice.message("ru")
    return outcomes
