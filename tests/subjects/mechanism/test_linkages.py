"""What holds for any linkage."""

import numpy as np
import pytest

from tests.subjects.mechanism import linkages
from tests.subjects.mechanism.linkages import PlainPose, random_readings, random_table

SEEDS = range(24)


def case(seed, samples=1):
    table = random_table(seed)
    return table, random_readings(table, seed, samples)


def first(readings):
    return {name: values[0] for name, values in readings.items()}


def cross(arm, force):
    return (np.conj(arm) * force).imag


def test_the_random_linkages_have_every_kind_of_joint_and_sensor():
    text = str([random_table(seed) for seed in SEEDS])
    assert all(word in text for word in ("travel", "angle0", "length", "knee", "eye3"))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_pose_is_right_and_every_body_and_pin_is_in_equilibrium(seed):
    table, readings = case(seed)
    solution, plain = linkages.solved(table, readings), PlainPose(table, first(readings))
    for name in table["points"]:
        assert solution.poses.point(name)[0] == pytest.approx(plain.point(name), abs=1e-7)

    load = complex(readings["fx"][0], readings["fy"][0])
    acting = [*plain.weights()]
    acting.append((plain.bodies_on(table["load"]["at"])[0], plain.point(table["load"]["at"]), load))
    for pin, members in linkages.loads(table, readings).pins.items():
        forces = [solution.force(pin, member)[0] for member in members]
        assert sum(forces) == pytest.approx(0, abs=1e-6)
        acting += [(it, plain.point(pin), force) for it, force in zip(members, forces, strict=True)]

    def rigid_with(name):
        """A slider's own forces are inside the group of it and its guide."""
        guide = table["body"].get(name, {}).get("slides_in")
        return rigid_with(guide) if guide else name

    for group in {rigid_with(name) for name, _, _ in acting} - {"ground"}:
        own = [(at, force) for name, at, force in acting if rigid_with(name) == group]
        assert sum(force for _, force in own) == pytest.approx(0, abs=1e-5), group
        assert sum(cross(at, force) for at, force in own) == pytest.approx(0, abs=1e-4), group


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_virtual_work_gives_the_same_cylinder_forces(seed):
    table, readings = case(seed)
    reading, forces = first(readings), linkages.channels(table, readings)
    load, rows, works = complex(reading["fx"], reading["fy"]), [], []
    pushed = str([it["ends"] for it in table["cylinder"].values()])
    sliders = [
        n for n, it in table["body"].items() if "along" in it and f"base{n[4]}" not in pushed
    ]
    for sensor in reading.keys() - {"fx", "fy"}:
        states = []
        for step in (1e-5, -1e-5):
            pose = PlainPose(table, reading | {sensor: reading[sensor] + step})
            applied = [*pose.weights(), ("", pose.point(table["load"]["at"]), load)]
            work = sum((at * np.conj(force)).real for _, at, force in applied)
            strokes = [
                *map(pose.length, table["cylinder"]),
                *(pose.slip(it).real for it in sliders),
            ]
            states.append(np.array([work, *strokes]))
        works.append((states[0] - states[1])[0])
        rows.append((states[0] - states[1])[1:])
    for name, force in zip(table["cylinder"], -np.linalg.solve(rows, works), strict=False):
        assert forces[f"{name}_force"][0] == pytest.approx(force, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("mirrored", [False, True])
def test_moving_or_mirroring_the_drawing_changes_no_force(seed, mirrored):
    table, readings = case(seed, 30)
    before = linkages.channels(table, readings)
    after = linkages.channels(*linkages.moved(table, readings, 41.5 - 17j, mirrored))
    assert before["_solved"].all()
    for name in (name for name in before if name.endswith("_force") or "_on_" in name):
        np.testing.assert_allclose(after[name], before[name], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_split_and_any_order_of_the_samples_give_the_same_numbers(seed):
    table, readings = case(seed, 60)
    whole, order = linkages.channels(table, readings), np.random.default_rng(seed).permutation(60)
    for rows in np.split(order, [1, 23]):
        part = linkages.channels(table, {name: it[rows] for name, it in readings.items()})
        for name, values in part.items():
            np.testing.assert_allclose(values, whole[name][rows], rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if random_table(seed)["cylinder"]])
def test_the_pressures_of_a_load_give_that_load_back(seed):
    table, readings = case(seed, 40)
    known = linkages.channels(table, readings)
    if len(table["cylinder"]) < 2:
        readings["fx"] *= 0
        known = linkages.channels(table, readings)
    for name, cylinder in table["cylinder"].items():
        cylinder |= {"bore": "100 mm", "count": 2, "piston_side": f"pr_{name}"}
        readings[f"pr_{name}"] = known[f"{name}_force"] / (2 * np.pi * 0.05**2)
    direction = "any" if len(table["cylinder"]) > 1 else "vertical"
    table["load"] = {"at": table["load"]["at"], "direction": direction}
    found = linkages.channels(table, readings)
    told = found["_undetermined"] == 0
    np.testing.assert_allclose(found["load_x"][told], readings["fx"][told], atol=1e-6)
    np.testing.assert_allclose(found["load_y"][told], readings["fy"][told], atol=1e-6)
    assert told.any() or len(table["cylinder"]) < 3


@pytest.mark.parametrize("seed", SEEDS)
def test_a_cut_carries_opposite_loads_from_its_two_sides(seed):
    """Seen the other way, the top is the other face, and the body's loads add up to nothing."""
    table, readings = case(seed, 10)
    name = table["load"]["at"]
    body = next(body for body, it in table["body"].items() if name in it["points"])
    end, start = (linkages.place(table, it) for it in (name, table["body"][body]["points"][0]))
    at, behind = (start + end) / 2, 2 * start - end
    table["points"]["behind"] = [behind.real, behind.imag]
    table["cut"] = {
        key: {"body": body, "at": [at.real, at.imag], "towards": towards}
        for key, towards in (("out", name), ("back", "behind"))
    }
    found = linkages.channels(table, readings)
    assert np.abs(found["out_bending"]).max() > 0.1
    for part, sign in (("axial", 1), ("shear", 1), ("bending", -1)):
        np.testing.assert_allclose(found[f"out_{part}"], sign * found[f"back_{part}"], atol=1e-5)


def test_a_crank_turns_right_round_without_leaving_its_branch():
    table = {
        "field": "f",
        "unit": "m",
        "points": {"o": [0, 0], "a": [0, 1], "b": [3, 2.5], "c": [3, 0], "d": [7, 2.5]},
        "body": {
            "ground": {"points": ["o", "c", "d"], "fixed": True},
            "crank": {"points": ["o", "a"]},
            "rod": {"points": ["a", "b"]},
            "rocker": {"points": ["c", "b"]},
        },
        "cylinder": {"ram": {"ends": ["d", "b"]}},
        "angle": {"angle": {"line": ["o", "a"]}},
        "load": {"at": "a", "force": ["fx", "fy"]},
    }
    angles = np.random.default_rng(0).uniform(-10, 10, 2000)
    poses = linkages.solved(table, {"angle": angles, "fx": angles, "fy": angles}).poses
    span, rod = np.exp(1j * angles) - 3, abs(3 + 1.5j)
    opening = np.arccos((2.5**2 + abs(span) ** 2 - rod**2) / (5 * abs(span)))
    expected = 3 + 2.5 * np.exp(1j * (np.angle(span) - opening))
    np.testing.assert_allclose(poses.point("b"), expected, atol=1e-8)
