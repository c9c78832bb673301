"""No figure depends on what machines and files are called, or on the order of the machines."""

import numpy as np
import pytest
from scipy.signal import lfilter

import loadlife
from benchmarks.operation_rig import write_bench
from tests.subjects.field.rig import write_csv

CAMPAIGN = """
[bench.bronze]
files = "bench.csv"
load = { column = "pressure", unit = "MPa" }
rate = { column = "rate", unit = "mm/h" }

[field.shift]
files = "logs/*.csv"
labels = { path = "{machine}_*.csv", mode.column = "mode" }
%s
channel.stress = "stress"
channel.speed = "speed"
channel.pressure = { formula = "abs(stress) / 5", moving_when = "speed > 0" }

[hinge.pivot]
bench = "bronze"
load = { channel = "shift.pressure" }
wear_limit = "1.5 mm"
service_life = "4000 h"
required_gamma = 90

[part.boom]
strength = { mean = "355 MPa", sd = "30 MPa" }
stress = { channel = "shift.stress" }
service_time = "100 h"
required_reliability = 0.99

[fatigue.weld]
stress = "shift.stress"
curve = { slope = 3, range = "80 MPa", cycles = 2e6 }
required_life = "100 h"
"""
# Pictures of the files laid end to end, and their places in those.
IN_FILE_ORDER = {"overview", "start", "build_up"}


def results_of(folder, seed, keys, machines, prefix, parts=(8, 9, 10)):
    random, names = np.random.default_rng(seed), {}
    for number, machine in enumerate(machines):
        names[machine], level = f"machine {number}", random.uniform(40, 90)
        for place, part in enumerate(parts):
            rows = int(random.integers(900, 2500))
            swing = lfilter([1], [1, -0.9], random.normal(0, level / 12, rows))
            columns = {
                "time [s]": np.arange(rows) / 10,
                "mode": np.where(np.arange(rows) // 400 % 2, "lift", "swing"),
                "stress [MPa]": (level + swing).round(3),
                "speed": (np.sin(np.arange(rows) / 50) + random.uniform(-0.5, 0.5)).round(2),
            }
            name = f"logs/{machine}_{prefix}{part}.csv"
            names[name] = f"file {number}.{place}"
            write_csv(folder / name, columns)
    write_bench(folder)
    (folder / "campaign.toml").write_text(CAMPAIGN % keys, "utf-8")
    results = loadlife.run(folder / "campaign.toml")
    found = dict(leaves({k: results[k] for k in ("field", "hinge", "part", "fatigue")}, names))
    return found, sorted((each["where"], each["code"]) for each in results["warnings"])


def leaves(value, names, path=""):
    """Each figure by its path, with machines and files under names that do not change."""
    if isinstance(value, dict):
        for key in value.keys() - IN_FILE_ORDER - {"reason", "remedy"}:
            yield from leaves(value[key], names, f"{path}/{names.get(key, key)}")
    elif isinstance(value, list):
        texts = ([each] if not isinstance(each, dict) else each.values() for each in value)
        labels = [[names.get(t, t) for t in own if isinstance(t, str)] for own in texts]
        for place, row in enumerate(sorted(range(len(value)), key=labels.__getitem__)):
            yield from leaves(value[row], names, f"{path}/{place}")
    else:
        yield path, names.get(value, value)


def alike(path, value):
    # Standard errors come from differences of the likelihood, which lose digits where it is flat.
    within = 1e-2 if "standard_errors" in path else 1e-4
    return pytest.approx(value, within, 0) if isinstance(value, float) else value


@pytest.mark.parametrize(
    ("seed", "keys"), [(1, ""), (2, "continuous = true\nduty = { lift = 0.8, swing = 0.2 }")]
)
def test_renaming_and_reordering_machines_and_files_moves_no_figure(tmp_path, seed, keys):
    first, warned = results_of(tmp_path / "a", seed, keys, ["A", "B", "C", "D"], "day")
    second, again = results_of(tmp_path / "b", seed, keys, ["m30", "m4", "z1", "b7"], "part-")
    assert first.keys() == second.keys()
    moved = [
        f"{path}: {value} became {second[path]}"
        for path, value in sorted(first.items())
        if second[path] != alike(path, value)
    ]
    assert not moved, "\n".join(moved)
    assert warned == again


def test_the_order_of_separate_files_moves_only_what_joins_them(tmp_path):
    first, _ = results_of(tmp_path / "a", 3, "", ["A", "B"], "day")
    second, _ = results_of(tmp_path / "b", 3, "", ["A", "B"], "day", parts=(10, 8, 9))
    estimates = [
        "/field/shift/channels/pressure/moving/sd",
        "/hinge/pivot/forecast/gamma_life/90/value",
        "/part/boom/over_record/failure_probability",
        "/part/boom/in_service/failure_probability",
        "/fatigue/weld/life_hours",
        "/fatigue/weld/life_hours_lower",
    ]
    assert [second[path] for path in estimates] == [alike(p, first[p]) for p in estimates]
    assert second["/fatigue/weld/life_hours_joined"] != first["/fatigue/weld/life_hours_joined"]
