"""Placeholder: the owner overwrites this file."""

from loadlife.campaign.table import Table


class Part(Table):
    pass


class Rope(Table):
    pass


class LimitState(Table):
    pass


class Structure(Table):
    pass
