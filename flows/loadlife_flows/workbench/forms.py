"""A table's form, made from its schema. A new kind of table needs no code here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from loadlife.campaign.changes import dotted
from loadlife.campaign.editing import as_typed, settings_in
from loadlife.campaign.origin import Origin
from loadlife.campaign.reading import Reading
from loadlife.campaign.table import Keys
from loadlife.campaign.values import Scope
from loadlife.engine.loading import TO_FILL_IN
from loadlife.errors import InputError
from loadlife.readers import open_source
from loadlife.readers.options import ReadOptions
from loadlife.report.formatter import Formatter
from loadlife.store.manifest import Stamp
from loadlife.tools.exploring.markers import channel_units
from loadlife.tools.exploring.settings import shown, tables_written
from loadlife.tools.exploring.shapes import Key, Shape, shape_at
from loadlife_flows.workbench.state import WorkbenchState
from loadlife_flows.workbench.wording import Mistake, key_words, valid_text

MOST_OFFERED = 500
FIRST_KEYS = 6
"""Of a table that requires none and states none, so many keys stand in the open."""
_OUTLINE = 90
_UNITS = "mm um m MPa bar kN N kN*m um/m mV/V deg s min h cycle km kg g Hz %".split()  # noqa: SIM905

Options = Mapping[str, str]
"""Each with a remark, such as its unit."""


@dataclass(frozen=True)
class FormField:
    """One key: a value, or the fields within it."""

    keys: Keys
    shape: Shape
    label: str
    help: str = ""
    required: bool = False
    written: Any = None
    typed: str = ""
    placeholder: str = ""
    choices: Options | None = None
    """All that it may be. Other pickers only suggest."""
    mistakes: Sequence[str] = ()
    main: Sequence[FormField] = ()
    more: Sequence[FormField] = ()

    @property
    def id(self) -> str:
        return ".".join(map(str, self.keys))

    @property
    def stated(self) -> bool:
        return self.written is not None

    @property
    def outline(self) -> str:
        """What a closed group holds."""
        if not isinstance(self.written, dict):
            return as_typed(self.written)
        return ", ".join(it.typed or it.outline for it in self.main if it.stated)[:_OUTLINE]

    @property
    def is_wrong(self) -> bool:
        return bool(self.mistakes) or any(it.is_wrong for it in (*self.main, *self.more))


@dataclass
class Form:
    """`pickers` holds what may be chosen for each sort of value."""

    fmt: Formatter
    tables: Sequence[str]
    mistakes: Sequence[Mistake]
    pickers: dict[str, Options] = field(default_factory=dict)

    def field_of(
        self, keys: Keys, written: Any, label: str = "", key: Key | None = None
    ) -> FormField:
        shape, path = shape_at(keys), ".".join(map(str, keys))
        label, about = key_words(key, str(keys[-1]), self.fmt.language) if key else (label, "")
        made = FormField(
            keys,
            shape,
            label,
            about,
            required=bool(key and key.required) or written == TO_FILL_IN,
            written=written,
            mistakes=[it.text for it in self.mistakes if it.place == path],
        )
        found = shape.expanded(written)
        if shape.form == "table" and isinstance(found or {}, dict):
            return self._table(made, found or {})
        if shape.form == "list":
            items = [self.field_of((*keys, n), it, str(n + 1)) for n, it in enumerate(found)]
            return replace(made, main=items)
        if shape.form == "named" and isinstance(found or {}, dict):
            named = [self.field_of((*keys, name), it, name) for name, it in (found or {}).items()]
            return replace(made, main=named)
        return self._value(replace(made, shape=replace(shape, form="value")), written, key)

    def _table(self, made: FormField, written: Mapping[str, Any]) -> FormField:
        keys = made.shape.keys
        fields = {
            name: self.field_of((*made.keys, name), written.get(name), key=key)
            for name, key in keys.items()
        }
        first = {name for name, it in fields.items() if it.stated or it.required or it.is_wrong}
        if not made.keys:
            first = set(fields)
        elif not any(it.stated for it in fields.values()):
            # Such as a load's `mean` and `channel`: the usual ways to begin.
            short = made.shape.expanded("")
            usual = [name for name, it in keys.items() if it.shape.holds == "channel"]
            first |= {*short, *usual} if isinstance(short, dict) else {*list(keys)[:FIRST_KEYS]}
        # A misspelt key must be seen to be removed.
        unknown = [
            self.field_of((*made.keys, it), written[it], it) for it in written if it not in keys
        ]
        return replace(
            made,
            main=[
                *(it for name, it in fields.items() if name in first),
                *unknown * bool(made.keys),
            ],
            more=[it for name, it in fields.items() if name not in first],
        )

    def _value(self, made: FormField, written: Any, key: Key | None) -> FormField:
        shape, default = made.shape, key.default if key else None
        typed = shown(shape, written)
        hint = shown(shape, list(default) or None if isinstance(default, tuple) else default)
        options = self._options(shape)
        if options is not None and shape.many:
            made = replace(
                made, help=f"{made.help} ({'; '.join(options)})" if options else made.help
            )
        choices = (
            None if options is None or shape.many else {**options, typed: options.get(typed, "")}
        )
        unit = f"… {self.fmt.unit(shape.unit)}" if shape.unit else ""
        return replace(made, typed=typed, placeholder=hint or unit, choices=choices)

    def _options(self, shape: Shape) -> Options | None:
        if shape.holds == "choice":
            return dict.fromkeys(map(as_typed, shape.choices), "")
        if shape.holds == "reference" and shape.kinds:
            named = (it.partition(".") for it in self.tables)
            return {name: "" for kind, _, name in named if kind in shape.kinds}
        return None


def form_for(
    state: WorkbenchState, where: str, fmt: Formatter, mistakes: Sequence[Mistake]
) -> Form:
    tables, folder = tables_written(state.draft), state.folder()
    channels = {
        f"{at.partition('.')[2]}.{name}": ""
        for at, table in tables.items()
        if at.startswith("field.") and isinstance(table.get("channel"), dict)
        for name in table["channel"]
    }
    known = channel_units(state.trial) if state.trial else {}
    patterns = [pattern for it in folder.found for pattern in it.patterns] if folder else []
    files = [*patterns, *(folder.files if folder else ())][:MOST_OFFERED]
    pickers: dict[str, Options] = {
        "files": dict.fromkeys(map(valid_text, files), ""),
        "file": dict.fromkeys(map(valid_text, folder.others[:MOST_OFFERED] if folder else ()), ""),
        "column": _columns(Origin(state.saved.path, ""), tables.get(where, {})),
        "channel": channels | {name: fmt.unit(unit) for name, unit in known.items()},
        "unit": dict.fromkeys(_UNITS, ""),
    }
    records = tables.get(where, {}).get("field") if where.startswith("mechanism.") else None
    own = f"{records or where.partition('.')[2]}."
    pickers["own-channel"] = {
        name.removeprefix(own): unit
        for name, unit in pickers["channel"].items()
        if name.startswith(own)
    }
    pickers["table"] = dict.fromkeys(tables, "")
    results: Any = state.trial.results if state.trial else {}
    for sort in ("pin", "cut"):
        named = results.get("mechanism", {}).items()
        pickers[sort] = {f"{name}.{one}": "" for name, it in named for one in it[f"{sort}s"]}
    if where.startswith("study."):
        stated = (
            keys
            for at, table in tables.items()
            if not at.startswith("study.")
            for keys, _, _ in settings_in(table, None, tuple(at.split(".", 1)))
        )
        pickers["key"] = {dotted(tuple(map(str, keys))): "" for keys in stated}
    return Form(fmt, list(tables), mistakes, pickers)


def _columns(origin: Origin, table: Mapping[str, Any]) -> Options:
    """Those of the table's first file. Whatever is wrong with its keys is told beside them."""
    files = table.get("files")
    first = files[0] if isinstance(files, list) and files else files
    with suppress(InputError, ValidationError, OSError):
        if isinstance(first, str):
            scope = Scope(origin.folder, {}, {})
            options = Reading.model_validate(table.get("read", {}), context=scope).options
            path = origin.find([first])[0]
            return _columns_of(path, Stamp.of(path), options)
    return {}


@lru_cache(maxsize=32)
def _columns_of(path: Path, stamp: Stamp, options: ReadOptions) -> Options:
    columns = [it for group in open_source(path, options).groups for it in group.columns]
    names = [it.name for it in columns]
    return {
        it.name if names.count(it.name) == 1 else str(it.position): it.unit
        for it in columns[:MOST_OFFERED]
    }
