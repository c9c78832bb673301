"""Two sets of changes to one text, joined line by line as `diff3` does."""

from __future__ import annotations

from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Literal, NamedTuple

Side = Literal["mine", "theirs"]


@dataclass(frozen=True)
class Clash:
    """Lines that both sides have changed, each in its own way."""

    mine: str
    theirs: str


class _Change(NamedTuple):
    start: int
    stop: int
    lines: list[str]
    side: Side


def merge(base: str, mine: str, theirs: str, prefer: Side = "mine") -> tuple[str, list[Clash]]:
    """`base` with the changes of both. Where they clash, the preferred side's lines stand."""
    if base in (mine, theirs) or mine == theirs:
        return (theirs if base == mine else mine), []
    old = base.split("\n")
    changes = sorted([*_changes(old, mine, "mine"), *_changes(old, theirs, "theirs")])
    merged: list[str] = []
    clashes, done = [], 0
    for group in _overlapping(changes):
        start, stop = group[0].start, max(change.stop for change in group)
        versions = {
            side: _applied(old, start, stop, [it for it in group if it.side == side])
            for side in {change.side for change in group}
        }
        if len(versions) == 2 and versions["mine"] != versions["theirs"]:
            clashes.append(Clash("\n".join(versions["mine"]), "\n".join(versions["theirs"])))
        merged += [*old[done:start], *versions[prefer if prefer in versions else group[0].side]]
        done = stop
    return "\n".join([*merged, *old[done:]]), clashes


def _changes(old: list[str], text: str, side: Side) -> list[_Change]:
    new, changes = text.split("\n"), []
    for tag, start, stop, first, last in SequenceMatcher(None, old, new).get_opcodes():
        if tag == "replace" and stop - start == last - first:
            # Line for line, so that a clash in one does not take its neighbours along.
            pairs = zip(range(start, stop), new[first:last], strict=True)
            changes += [_Change(at, at + 1, [line], side) for at, line in pairs if line != old[at]]
        elif tag != "equal":
            changes.append(_Change(start, stop, new[first:last], side))
    return changes


def _overlapping(changes: list[_Change]) -> list[list[_Change]]:
    """Two insertions at one place overlap too: which comes first is not known."""
    groups: list[list[_Change]] = []
    reached = 0
    for change in changes:
        last = groups[-1][-1] if groups else None
        if last and (change.start < reached or change[:2] == last[:2]):
            groups[-1].append(change)
        else:
            groups.append([change])
        reached = max(reached, change.stop)
    return groups


def _applied(old: list[str], start: int, stop: int, changes: list[_Change]) -> list[str]:
    lines: list[str] = []
    for change in changes:
        lines += [*old[start : change.start], *change.lines]
        start = change.stop
    return [*lines, *old[start:stop]]
