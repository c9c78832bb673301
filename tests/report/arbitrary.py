"""Results of the right shape and no meaning, made from the result types.

Real campaigns reach few of the combinations of tokens and missing figures that the types allow,
and a report that cannot be printed fails the whole run.
"""

import random
import types
import typing

from typing_extensions import get_type_hints, is_typeddict

from loadlife.engine.kinds import KINDS
from loadlife.engine.results import Judged, Results

POINTS = 5
GAMMAS = ["10", "50", "90"]
KEYS = {"gamma_life": GAMMAS, "allowable_load": GAMMAS, "remaining_life": GAMMAS}
KEYS |= {"at_load_factor": GAMMAS, "parameters": ["shape", "scale"]}
KEYS |= {"units": ["stress", "length", "area", "time", "force"]}
ASCENDING = {"edges", "range_edges", "mean_edges", "time", "tested_loads", "cumulative_cycles"}
LENGTHS = {"edges": POINTS + 1, "range_edges": POINTS + 1, "mean_edges": POINTS + 1}
LENGTHS |= {"tested_loads": 2, "degrees_of_freedom": 2, "coefficients": 3, "standard_errors": 3}
LENGTHS |= {"at": 2, "centre": 2, "guide": 2, "reached": 4}
_PAIRS = (list[float], list[str])
DATES = {"time", "date", "last_date", "spares_from", "date_lower", "end_date"}


def arbitrary_results(seed, language="en", name="name"):
    """Every text that a user can choose is `name`."""
    maker = _Maker(random.Random(seed), name)
    results = maker.make(Results, "", "")
    for key, kind in KINDS.items():
        results[key] = maker.make(dict[str, kind.result], key, "")
        for result in results[key].values():
            result |= maker.make(Judged, "", "")
    results |= {"language": language, "confidence": 0.9}
    results["provenance"]["settings"] = {"name": name, "hinge": {name: {name: [name, {name: 1}]}}}
    for warning in results["warnings"]:
        warning["where"] = f"hinge.{name}"
    _make_consistent(results, name)
    return results


def _make_consistent(results, name):
    """What the types allow, and no step ever gives."""
    for fleet in results["fleet"].values():
        fleet["work_list"] = list(fleet["hinges"])
    for duty in results["duty_class"].values():
        duty["governing_machine"] = name
    for plan in results["test_plan"].values():
        if not (plan["damage"] or plan["bench_test"] or plan["specimens"]):
            plan["damage"] = 0.0
    for study in results["study"].values():
        for case in study["cases"].values():
            case["answers"] = {} if case["error"] else case["answers"]
        study["compared"] = [*{it for case in study["cases"].values() for it in case["answers"]}]
        study["compared"].sort()
        if study["cases"][name]["error"]:
            study["best"] = study["governing"] = None
    for mechanism in results["mechanism"].values():
        for pose in mechanism["worst"]:
            pose["load"] = pose["load"][:2]


class _Maker:
    def __init__(self, chance, name):
        self.chance, self.name = chance, name

    def make(self, kind, key, parent):
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        if is_typeddict(kind):
            return {k: self.make(hint, k, key) for k, hint in get_type_hints(kind).items()}
        if origin in (types.UnionType, typing.Union):
            return None if self.chance.random() < 0.3 else self.make(arguments[0], key, parent)
        if origin is typing.Literal:
            return self.chance.choice(arguments)
        if origin is list:
            count = LENGTHS.get(key, 2 if is_typeddict(arguments[0]) else POINTS)
            items = [self.make(arguments[0], key, parent) for _ in range(count)]
            return sorted(items) if key in ASCENDING else items
        if origin is dict and key in ("points", "cylinders") and arguments[1] in _PAIRS:
            pair = self.make(arguments[1], "at", key)
            return {self.name: pair, f"{self.name}2": pair[::-1]}
        if origin is dict:
            keys = typing.get_args(arguments[0]) or KEYS.get(key, [self.name, f"{self.name}2"])
            return {k: self.make(arguments[1], key if "load" in key else k, key) for k in keys}
        return self.scalar(kind, key, parent)

    def scalar(self, kind, key, parent):
        if kind is str:
            if parent == "units" or key.endswith("unit"):
                return "h"
            if key == "figure":
                return "gamma-life"
            return (
                "2025-03-04T05:06:07+00:00"
                if key in DATES
                else "90"
                if key == "gamma"
                else self.name
            )
        if kind is bool:
            return self.chance.random() < 0.5
        if kind is int:
            return self.chance.randrange(5)
        return self.chance.choice([self.chance.random(), 10 ** self.chance.uniform(-9, 0)])
