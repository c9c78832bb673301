"""Every kind of campaign table. A subject joins with one line here."""

from __future__ import annotations

from importlib import import_module
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from loadlife.subjects.kind import Kind

if TYPE_CHECKING:
    from loadlife.report.presentation import Presentation
    from loadlife.subjects.step import Step

# Tables are worked through in this order, so each subject stands after those it rests on.
_SUBJECTS = (
    "bench",
    "field",
    "spectrum",
    "sn_test",
    "mechanism",
    "hinge",
    "strength",
    "fatigue",
    "duty_class",
    "ledger",
    "fleet",
    "replacements",
    "test_plan",
    "study",
)

KINDS: dict[str, Kind] = {
    kind.name: kind
    for subject in _SUBJECTS
    for kind in import_module(f"loadlife.subjects.{subject}.kind").KINDS
}


def step_of(kind: str) -> Step[Any, Any]:
    step: Step[Any, Any] = resolve_name(KINDS[kind].step)
    return step


def presentation_of(kind: str) -> Presentation[Any]:
    presentation: Presentation[Any] = resolve_name(KINDS[kind].chapter)
    return presentation
