"""Placeholder: the owner overwrites this file."""

from loadlife.campaign.table import Table


class Reading(Table):
    pass
