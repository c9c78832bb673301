"""Every mistake that shows without computing: in headers, columns, cells of tables, and units."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import ChannelReference, Reference
from loadlife.engine.kinds import step_of
from loadlife.errors import InputError, Mistakes, suggest
from loadlife.subjects.step import Context, RunState


def check_tables(state: RunState) -> None:
    """Without a store it reads every header and keeps nothing; with one, it trusts the store.

    A table that rests on a broken one is passed over, so that each mistake is reported once.
    """
    mistakes = Mistakes()
    for reference, table in state.stated.items():
        if reference not in state.checked and table.rests_on() <= state.checked.keys():
            context = Context(reference, state)
            with mistakes.collect(context.where()):
                require_channels(table, context, state.checked)
                state.checked[reference] = step_of(reference.kind).check(table, context)
    mistakes.raise_any()


def require_channels(
    table: CampaignTable, context: Context, channels: Mapping[Reference, Collection[str]]
) -> None:
    """The loader cannot know the channels of a field table that takes them from its columns."""
    mistakes = Mistakes()
    for keys, used in table.references():
        if isinstance(used, ChannelReference) and used.table in channels:
            with mistakes.collect(context.where(*keys)):
                if used.channel in (known := channels[used.table]):
                    continue
                start = f"{used.via.name}." if used.via else ""
                names = [name.removeprefix(start) for name in known if name.startswith(start)]
                wanted = used.channel.removeprefix(start)
                raise InputError(
                    f"[{(used.via or used.table).label}] has no channel {wanted!r}",
                    suggest(wanted, names),
                )
    mistakes.raise_any()
