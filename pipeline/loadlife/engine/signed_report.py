"""What a reader needs before signing: the document's fields, the user's remarks and edits."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from loadlife.campaign.remarks import APPENDICES
from loadlife.engine.answers import subject
from loadlife.engine.results import Judged, ResultEdit, ResultPicture, Results, tables_in
from loadlife.report.blocks import Rows, Table
from loadlife.report.contents import DocumentFields, EmbeddedPicture, PrintedRemarks
from loadlife.report.formatter import Formatter

MOST_PRICES = 3
_MEDIA_TYPES = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".svg": "svg+xml"}


def title(where: str, result: Judged, fmt: Formatter) -> str:
    """The table's name stays beside the user's title, since warnings speak of it."""
    return f"{own} ({subject(where, fmt)})" if (own := result.get("title")) else subject(where, fmt)


def remarks(result: Judged, folder: Path | None) -> PrintedRemarks:
    return PrintedRemarks(result.get("note", ""), _pictures(result.get("pictures", ()), folder))


def document(results: Results, fmt: Formatter, folder: Path | None) -> DocumentFields:
    """Results of an earlier release have no `report`."""
    report = results.get("report")
    stated = {key: it for key, it in (report or {}).items() if isinstance(it, str) and it}
    fields = ("organisation", "number", "revision", "date", "author")
    roles = {"prepared": "author", "checked": "checked_by", "approved": "approved_by"}
    revision = fmt("document.rev", revision=stated["revision"]) if "revision" in stated else ""
    return DocumentFields(
        [(fmt(f"document.{key}"), stated[key]) for key in fields if key in stated],
        [(fmt(f"sign.{role}"), stated.get(key, "")) for role, key in roles.items()],
        " · ".join(filter(None, [stated.get("number") or results["name"][:80], revision])),
        _pictures(report["pictures"], folder) if report else [],
        report["appendices"] if report else APPENDICES,
    )


def _pictures(stated: Iterable[ResultPicture], folder: Path | None) -> list[EmbeddedPicture]:
    return [
        EmbeddedPicture(it["file"], it["caption"], _data_url(it["file"], folder)) for it in stated
    ]


def _data_url(file: str, folder: Path | None) -> str:
    """As an image, an SVG can run no script and fetch nothing."""
    if folder:
        path = folder / file.strip()
        with suppress(OSError):
            content = base64.b64encode(path.read_bytes()).decode()
            return f"data:image/{_MEDIA_TYPES[path.suffix.lower()]};base64,{content}"
    return ""


def edits(results: Results, fmt: Formatter) -> Table:
    """Those that decide a verdict come first."""
    rows: Rows = (
        [
            subject(edit["where"], fmt),
            ": ".join(filter(None, [edit["key"], edit["detail"]])),
            edit["reason"] or None,
            fmt("edit.backed" if edit["backed"] else "edit.unbacked"),
            _price(edit, fmt),
        ]
        for edit in sorted(
            results.get("edits", ()), key=lambda it: not any(p["decides"] for p in it["prices"])
        )
    )
    return fmt.table("edits", "item edit edit_reason edit_backed edit_price", rows)


def _price(edit: ResultEdit, fmt: Formatter) -> str:
    if edit["refused"]:
        return fmt("edit.refused", cause=edit["refused"])
    prices = sorted(edit["prices"], key=lambda price: not price["decides"])
    told = [price["text"] for price in prices[:MOST_PRICES]]
    if more := len(prices[MOST_PRICES:]):
        told.append(fmt("edit.more", count=more))
    return " ".join(told) or fmt("edit.free")


def unused_columns(results: Results, fmt: Formatter) -> Table:
    rows: Rows = (
        [subject(table.label, fmt), ", ".join(result["unused_columns"])]
        for table, result in tables_in(results)
        if result.get("unused_columns")
    )
    return fmt.table("unused_columns", "item unused_columns", rows)
