"""The What if page: one table's settings as a form, beside the saved answers and the new ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from loadlife.campaign.editing import as_typed, settings_in
from loadlife.campaign.table import Keys
from loadlife.engine.kinds import KINDS
from loadlife.texts import Language
from loadlife.tools.exploring.settings import shown, tables_written
from loadlife.tools.exploring.shapes import keys_of, shape_at
from loadlife_flows.workbench.state import WorkbenchState
from loadlife_flows.workbench.wording import keys_in_words, words_at

# These say where the records are, which is no question to ask. The editor has them.
_OF_READING = {"files", "read", "labels"}


@dataclass(frozen=True)
class Setting:
    keys: Keys
    label: str
    """Within its group: in words, where the workbench has any for the key."""
    help: str
    typed: str
    saved: str
    placeholder: str = ""

    @property
    def path(self) -> str:
        return ".".join(map(str, self.keys[2:]))


@dataclass(frozen=True)
class SettingGroup:
    """The values of an inner table, such as a section; or plain values, under no title."""

    title: str
    settings: list[Setting]


def settings(state: WorkbenchState, where: str) -> tuple[list[SettingGroup], list[SettingGroup]]:
    """Those that the draft or the saved file states; and the channels and the other keys."""
    kind, _, name = where.partition(".")
    now, saved = (tables_written(text).get(where) for text in (state.draft, state.saved.text))
    written = {keys: versions for keys, *versions in settings_in(now, saved)}
    fields = keys_of(KINDS[kind].schema)

    def setting(keys: Keys, default: object = None) -> Setting:
        value, was = written.get(keys, (None, None))
        whole = (kind, name, *keys)
        return Setting(
            whole,
            keys_in_words(whole, 2 + len(_outer(keys)), state.language),
            words_at(whole, state.language)[1],
            shown(shape_at(whole), value),
            shown(shape_at(whole), was),
            as_typed(default if isinstance(default, str | int | float) else None),
        )

    stated = list(dict.fromkeys([*_modes(state, where), *written]))
    taken = {*(keys[0] for keys in stated), *_OF_READING}
    others = [setting((key,), it.default) for key, it in fields.items() if key not in taken]
    first = [setting(keys) for keys in stated if keys[0] not in {*_OF_READING, "channel"}]
    others += [setting(keys) for keys in stated if keys[0] == "channel"]
    return _grouped(first, state.language), _grouped(others, state.language)


def _outer(keys: Keys) -> Keys:
    """The keys of a value's group. Each channel that is a table is a group of its own."""
    return keys[: min(len(keys) - 1, 2 if keys[0] == "channel" else 1)]


def _grouped(some: list[Setting], language: Language) -> list[SettingGroup]:
    groups = groupby(some, lambda it: (*it.keys[:2], *_outer(it.keys[2:])))
    return [SettingGroup(keys_in_words(outer, 2, language), list(inner)) for outer, inner in groups]


def _modes(state: WorkbenchState, where: str) -> Iterator[Keys]:
    """A duty mix is offered for each recorded mode, though the campaign states none."""
    for reference, outcome in state.trial.outcomes.items() if state.trial else ():
        if reference.label == where and reference.kind == "field":
            yield from (("duty", mode) for mode in outcome.result["modes"])
