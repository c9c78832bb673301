"""Placeholder: the owner overwrites this file."""

from loadlife.campaign.table import Table


class Fleet(Table):
    pass


class Replacements(Table):
    pass
