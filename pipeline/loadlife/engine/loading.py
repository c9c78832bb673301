"""Load a campaign file, and report all of its mistakes in one pass."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from loadlife.campaign import document
from loadlife.campaign.changes import Changes, applied
from loadlife.campaign.origin import Origin
from loadlife.campaign.remarks import Remarks
from loadlife.campaign.table import CampaignTable, Keys
from loadlife.campaign.values import ChannelReference, Reference
from loadlife.engine.kinds import KINDS
from loadlife.engine.model import Campaign, campaign_file
from loadlife.errors import InputError, Mistakes, Problem, suggest

TO_FILL_IN = "FILL IN"
"""What a drafted campaign has in place of a value that only the user knows."""

_WANTED_TYPES = {
    "model_type": "a table", "dict_type": "a table", "tuple_type": "a list", "list_type": "a list",
    "string_type": "text in quotes", "bool_type": "true or false", "bool_parsing": "true or false",
}  # fmt: skip


def load_campaign(path: Path | str, text: str | None = None) -> Campaign:
    """`text` stands in for what the file holds."""
    return _checked(*_read(path, text))


def with_changes(campaign: Campaign, changes: Changes) -> Campaign:
    """The campaign as it would be loaded after the same edit by hand."""
    return _checked(campaign.origin, applied(campaign.settings, changes))


def _checked(origin: Origin, data: dict[str, Any]) -> Campaign:
    mistakes = Mistakes()
    campaign = _valid_part(data, origin, mistakes)
    for reference, table in campaign.tables.items():
        _check_table(campaign, data, (reference.kind, reference.name), table, mistakes)
    if not mistakes.problems and not campaign.tables:
        raise InputError(
            "the campaign has no records and no questions",
            f"Add a table such as [hinge.NAME]; the kinds are {', '.join(KINDS)}.",
            origin.path.name,
        )
    mistakes.raise_any()
    return campaign


def load_records(path: Path | str, text: str | None = None) -> Campaign:
    """The campaign's sound tables of records alone, whatever is wrong with the rest."""
    origin, data = _read(path, text)
    kept = {key: it for key, it in data.items() if key not in KINDS or KINDS[key].holds_records}
    return _valid_part(kept, origin, Mistakes())


def load_heading(path: Path | str, text: str | None = None) -> Campaign:
    """The campaign without its tables: enough to find its workspace while records are away."""
    origin, data = _read(path, text)
    mistakes = Mistakes()
    heading = {key: value for key, value in data.items() if key not in KINDS}
    campaign = _valid_part(heading, origin, mistakes)
    mistakes.raise_any()
    return campaign


def _read(path: Path | str, text: str | None) -> tuple[Origin, dict[str, Any]]:
    path = Path(path).absolute()
    if path.is_dir():
        path /= "campaign.toml"
    origin = Origin(path, document.read_text(path) if text is None else text)
    return origin, {"name": path.stem} | document.parse(origin.text, path.name)


def _valid_part(data: dict[str, Any], origin: Origin, mistakes: Mistakes) -> Campaign:
    """The campaign less its broken tables, so that the others can still be checked."""
    settings = data
    data = {key: dict(value) if isinstance(value, dict) else value for key, value in data.items()}
    remarks = _take_remarks(data, origin, mistakes)
    # An unknown key may be any kind, misspelt.
    all_known = data.keys() <= {*KINDS, *Campaign.model_fields}
    model = campaign_file(frozenset(KINDS.keys() & data.keys() if all_known else KINDS))
    while True:
        try:
            campaign = model.model_validate(data)
        except ValidationError as failure:
            for error in failure.errors():
                mistakes.problems += _problems(error, origin)
                kind, *rest = error["loc"]
                if kind in KINDS and rest and kind in data:
                    data[str(kind)].pop(rest[0], None)
                else:
                    data.pop(str(kind), None)
        else:
            campaign._origin, campaign._settings, campaign._remarks = origin, settings, remarks
            return campaign


def _take_remarks(
    data: dict[str, Any], origin: Origin, mistakes: Mistakes
) -> dict[Reference, Remarks]:
    """Take the keys that all kinds share out of each table, so that no kind need know them."""
    remarks = {}
    for kind in (kind for kind in KINDS if isinstance(data.get(kind), dict)):
        for name, table in data[kind].items():
            if not isinstance(table, dict) or not table.keys() & Remarks.model_fields:
                continue
            data[kind][name] = own = dict(table)
            said = {key: own.pop(key) for key in Remarks.model_fields if key in own}
            try:
                remarks[Reference(kind, name)] = Remarks.model_validate(said)
            except ValidationError as failure:
                for error in failure.errors():
                    error["loc"] = (kind, name, *error["loc"])
                    mistakes.problems += _problems(error, origin)
    return remarks


def _problems(error: ErrorDetails, origin: Origin) -> list[Problem]:
    where = origin.where(*error["loc"])
    if error["input"] == TO_FILL_IN:
        return [Problem("this is still to be filled in", "Replace the mark with a value.", where)]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        # A table's own validator may name the key at fault.
        return [
            replace(found, where=origin.where(*error["loc"], *_keys(found.where)))
            for found in cause.problems
        ]
    if error["type"] == "missing":
        return [Problem(f"the key {error['loc'][-1]!r} is missing", "Add it.", where)]
    if wanted := _WANTED_TYPES.get(error["type"]):
        unnamed = len(error["loc"]) == 2 and error["loc"][0] in KINDS
        fix = f"Start the table with [{error['loc'][0]}.NAME]." if unnamed else "Correct it."
        return [Problem(f"this must be {wanted}", fix, where)]
    fix = error["msg"].replace("Input should", "It should").rstrip(".")
    return [Problem("this value is not allowed", f"{fix}.", where)]


def _keys(dotted: str) -> list[str]:
    return dotted.split(".") if dotted else []


def _check_table(
    campaign: Campaign, data: dict[str, Any], keys: Keys, table: CampaignTable, mistakes: Mistakes
) -> None:
    if patterns := getattr(table, "files", None):
        for pattern in patterns:
            with mistakes.collect(campaign.where(*keys, "files")):
                campaign.origin.find([pattern])
    links = []
    for inner, reference in table.references():
        links.append(False)
        with mistakes.collect(campaign.where(*keys, *inner)):
            links[-1] = _leads_to_valid_table(reference, campaign, data)
    if all(links):
        with mistakes.collect(campaign.where(*keys)):
            mistakes.problems += [
                replace(problem, where=campaign.where(*keys, *_keys(problem.where)))
                for problem in table.conflicts(campaign)
            ]


def _leads_to_valid_table(
    reference: Reference | ChannelReference, campaign: Campaign, data: dict[str, Any]
) -> bool:
    """False where the table is there but broken, which is already reported."""
    if isinstance(reference, ChannelReference):
        kind, name = "field", reference.field
    else:
        kind, name = reference.kind, reference.name
    written = data[kind] if isinstance(data.get(kind), dict) else {}
    if name not in written:
        raise InputError(f"there is no [{kind}.{name}]", suggest(name, written))
    if name not in getattr(campaign, kind):
        return False
    if isinstance(reference, ChannelReference):
        channels = campaign.table(reference.table).channel_names
        # Without channel tables, the channels are the columns, known once a header is read.
        if channels is not None and reference.channel not in channels:
            raise InputError(
                f"[field.{name}] has no channel {reference.channel!r}",
                suggest(reference.channel, channels),
            )
    return True
