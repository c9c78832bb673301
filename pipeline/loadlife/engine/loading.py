"""Load a campaign file, and report all of its mistakes in one pass."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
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
from loadlife.campaign.values import ChannelReference, Reference, Scope
from loadlife.engine.kinds import KINDS
from loadlife.engine.model import Campaign, campaign_file
from loadlife.errors import InputError, Mistakes, Problem, nearest, suggest

TO_FILL_IN = "FILL IN"
"""What a drafted campaign has in place of a value that only the user knows."""

_WANTED_TYPES = {
    "model_type": "a table", "dict_type": "a table", "tuple_type": "a list", "list_type": "a list",
    "string_type": "text in quotes", "bool_type": "true or false", "bool_parsing": "true or false",
}  # fmt: skip


def load_campaign(path: Path | str, text: str | None = None) -> Campaign:
    """`text` stands in for what the file holds."""
    return load_settings(*_read(path, text))


def with_changes(campaign: Campaign, changes: Changes) -> Campaign:
    """The campaign as it would be loaded after the same edit by hand."""
    return load_settings(campaign.origin, applied(campaign.settings, changes))


def load_settings(origin: Origin, settings: Mapping[str, Any]) -> Campaign:
    data, mistakes = dict(settings), Mistakes()
    campaign = _valid_part(data, origin, mistakes)
    for reference, table in campaign.tables.items():
        _check_table(campaign, data, (reference.kind, reference.name), table, mistakes)
    for keys, picture in campaign.pictures():
        with mistakes.collect(origin.where(*keys, "pictures")):
            picture.require_file(origin.folder)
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
    questions = [name for name, it in KINDS.items() if not (it.holds_records or it.channels)]
    kept = {key: it for key, it in data.items() if key not in questions}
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
    scope = _scope(data, origin, mistakes)
    while True:
        try:
            campaign = model.model_validate(data, context=scope)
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


def _written(data: dict[str, Any], kind: str) -> dict[str, Any]:
    return data[kind] if isinstance(data.get(kind), dict) else {}


def _scope(data: dict[str, Any], origin: Origin, mistakes: Mistakes) -> Scope:
    """Tables that offer channels are read first, since a channel's name does not say its kind."""
    streamed = [kind for kind in KINDS if KINDS[kind].ingestion]
    records = {name: Reference(kind, name) for kind in streamed for name in _written(data, kind)}
    offering: dict[str, Reference] = {}
    scope = Scope(origin.folder, records, offering)
    for kind in (kind for kind in KINDS if KINDS[kind].channels):
        for name, written in _written(data, kind).items():
            if taken := offering.get(name) or records.get(name):
                mistakes.problems.append(
                    Problem(
                        f"[{taken.label}] has this name too, so a channel's name would be unclear",
                        "Rename one of the two.",
                        origin.where(kind, name),
                    )
                )
                continue
            # If it is broken, that is reported with the other tables' mistakes.
            stored = [Reference(streamed[0], "")]
            with suppress(ValidationError):
                table = KINDS[kind].schema.model_validate(written, context=scope)
                stored = [it for it in table.rests_on() if it.kind in streamed] or stored
            records[name], offering[name] = stored[0], Reference(kind, name)
    return scope


def _take_remarks(
    data: dict[str, Any], origin: Origin, mistakes: Mistakes
) -> dict[Reference, Remarks]:
    """Take the keys that all kinds share out of each table, so that no kind need know them."""
    remarks = {}
    for kind in KINDS:
        for name, table in _written(data, kind).items():
            shared = _shared_keys(KINDS[kind].schema, table) if isinstance(table, dict) else []
            if not shared:
                continue
            data[kind][name] = own = dict(table)
            said = {key: own.pop(key) for key in shared}
            try:
                remarks[Reference(kind, name)] = Remarks.model_validate(said)
            except ValidationError as failure:
                for error in failure.errors():
                    error["loc"] = (kind, name, *error["loc"])
                    mistakes.problems += _problems(error, origin)
    return remarks


def _shared_keys(schema: type[CampaignTable], table: dict[str, Any]) -> list[str]:
    """Misspelt ones too, so that they are refused with their match."""
    own = [field.alias or name for name, field in schema.model_fields.items()]
    others = [key for key in table if key not in own]
    return [
        it for it in others if nearest(it, [*own, *Remarks.model_fields]) in Remarks.model_fields
    ]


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
    for inner, pattern in table.file_patterns():
        with mistakes.collect(campaign.where(*keys, *inner)):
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
    if isinstance(reference, Reference):
        written = _written(data, reference.kind)
        if reference.name not in written:
            raise InputError(f"there is no [{reference.label}]", suggest(reference.name, written))
        return reference.name in getattr(campaign, reference.kind)
    if reference.via:
        return {reference.via, reference.table} <= campaign.tables.keys()
    if not reference.kind:
        kinds = [name for name, kind in KINDS.items() if kind.ingestion or kind.channels]
        names = [name for kind in kinds for name in _written(data, kind)]
        missing = f"{kinds[0]}.{reference.field}"
        raise InputError(f"there is no [{missing}]", suggest(reference.field, names))
    if reference.table not in campaign.tables:
        return False
    channels = campaign.table(reference.table).channel_names
    # Without channel tables, the channels are the columns, known once a header is read.
    if channels is not None and reference.channel not in channels and "." not in reference.channel:
        raise InputError(
            f"[{reference.table.label}] has no channel {reference.channel!r}",
            suggest(reference.channel, channels),
        )
    return True
