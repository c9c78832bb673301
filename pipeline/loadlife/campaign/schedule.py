"""Placeholder: the owner overwrites this file."""

from loadlife.campaign.table import Table


class Schedule(Table):
    pass
