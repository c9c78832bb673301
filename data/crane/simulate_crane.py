"""Write the crane's records. They are simulated: no real crane stands behind them.

    python data/crane/simulate_crane.py [FOLDER]

The poses come from circles' intersections and the cylinders' forces from virtual work. None of
loadlife's own solver is used, so the campaign's results can be held against these.
"""

from __future__ import annotations

import sys
import tomllib
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Places = dict[str, NDArray[np.complex128]]

HERE = Path(__file__).parent
CRANE = tomllib.loads((HERE / "campaign.toml").read_text("utf-8"))["mechanism"]["crane"]
DRAWN = {name: complex(*xy) / 1000 for name, xy in CRANE["points"].items()}
SEED = 5
RATE_HZ, MINUTES = 5, 10
GRAVITY = 9.80665
GRAPPLE_KG = 160
# The mean mass of the logs that each driver takes at once.
BUNCH_KG = {"anna": 330, "boris": 430}
SEALS, BACK_PRESSURE_BAR = 0.02, 12
# The boom's section at the gauge, in mm² and mm³: a box of 240 × 160 × 8 mm.
AREA, MODULUS = 160 * 240 - 144 * 224, (160 * 240**3 - 144 * 224**3) / (6 * 240)
ROOT = complex(*CRANE["cut"]["root"]["at"]) / 1000


def number(text: str) -> float:
    return float(text.split()[0])


def pose(boom: Floats, stick: Floats, travel: Floats) -> Places:
    """The points and the centres of mass in m, for turns since the drawing in radians."""
    drawn = DRAWN | {"root": ROOT}
    for name in ("boom", "stick", "telescope"):
        drawn[name] = complex(*CRANE["body"][name]["centre"]) / 1000
    elbow, way = drawn["elbow"], drawn["mouth"] - drawn["elbow"]
    places = {name: np.full(len(boom), at) for name, at in drawn.items()}
    for name in ("tip", "telescope"):
        places[name] = places[name] + travel * way / abs(way)
    for name in ("heel", "mouth", "stick", "tip", "telescope"):
        places[name] = elbow + (places[name] - elbow) * np.exp(1j * stick)
    # The knee lies where the rocker's circle meets the link's, on the side where it is drawn.
    foot, span = drawn["rocker_foot"], places["heel"] - drawn["rocker_foot"]
    rocker, link = abs(drawn["knee"] - foot), abs(drawn["knee"] - drawn["heel"])
    opening = np.arccos((rocker**2 + abs(span) ** 2 - link**2) / (2 * rocker * abs(span)))
    places["knee"] = foot + rocker * np.exp(1j * (np.angle(span) + opening))
    for name in places.keys() - {"base", "foot", "lift_base"}:
        places[name] = drawn["foot"] + (places[name] - drawn["foot"]) * np.exp(1j * boom)
    return places


def length(places: Places, cylinder: str) -> Floats:
    base, eye = CRANE["cylinder"][cylinder]["ends"]
    return np.abs(places[eye] - places[base])


def weights(payload_kg: Floats) -> dict[str, Floats | float]:
    """In kN, by the place where each acts."""
    masses = {name: number(CRANE["body"][name]["mass"]) for name in ("boom", "stick", "telescope")}
    return {name: mass * GRAVITY / 1000 for name, mass in (masses | {"tip": payload_kg}).items()}


def truth(boom: Floats, stick: Floats, travel: Floats, payload_kg: Floats) -> dict[str, Floats]:
    """Lengths in mm, forces in kN, and the stress at the top of the boom's root in MPa."""
    places, loads = pose(boom, stick, travel), weights(payload_kg)
    found = {"extension": 1000 * travel}
    for name, turn in (("lift", (1e-6, 0)), ("jib", (0, 1e-6))):
        after, before = (pose(boom + s * turn[0], stick + s * turn[1], travel) for s in (1, -1))
        work = sum(weight * (after[at] - before[at]).imag for at, weight in loads.items())
        found[f"{name}_force"] = work / (length(after, name) - length(before, name))
        found[f"{name}_length"] = 1000 * length(places, name)
    axis = places["elbow"] - places["root"]
    axial = -sum(loads.values()) * np.sin(np.angle(axis))
    bending = sum(weight * (places[at] - places["root"]).real for at, weight in loads.items())
    return found | {"root_stress": 1e3 * axial / AREA + 1e6 * bending / MODULUS}


def work(random: Generator, bunch_kg: float, time: Floats) -> tuple[Floats, ...]:
    """Reach out to a pile, grip a bunch, lift it, draw it in to the bunk, and let it go."""
    starts = np.cumsum(np.append(0, random.uniform(22, 32, int(time[-1] / 22) + 2)))
    cycle = np.searchsorted(starts, time, side="right") - 1
    phase = (time - starts[cycle]) / np.diff(starts)[cycle]
    # A station is the boom's and the stick's turn in degrees, and the travel in m.
    far = random.uniform(0, 1, (len(starts), 1))
    bunk = np.array([14.0, -42.0, 0.0]) + random.normal(0, [3, 3, 0], (len(starts), 3))
    pile = np.array([-14.0, -18.0, 0.2]) + far * [-12, 38, 1.1]
    stations = [bunk, pile, pile, pile + np.array([24.0, -4.0, -0.1]), np.roll(bunk, -1, axis=0)]
    moves = np.clip((phase[:, None] - [0.05, 0.35, 0.45, 0.65]) / [0.3, 0.1, 0.2, 0.25], 0, 1)
    eased = (1 - np.cos(np.pi * moves)) / 2
    steps = np.diff(stations, axis=0)[:, cycle]
    boom, stick, travel = (bunk[cycle] + np.einsum("nk,knc->nc", eased, steps)).T
    held = np.clip((phase - 0.44) / 0.04, 0, 1) * np.clip((0.97 - phase) / 0.03, 0, 1)
    sway = 0.15 * np.exp(-6 * np.abs(phase - 0.5)) * np.sin(2 * np.pi * 0.8 * time)
    logs = bunch_kg * random.gamma(12, 1 / 12, len(starts))[cycle]
    return np.radians(boom), np.radians(stick), travel, (GRAPPLE_KG + logs * held) * (1 + sway)


def record(random: Generator, bunch_kg: float, time: Floats) -> dict[str, Floats]:
    """What the sensors read, with their noise and with the seals' friction."""
    true, columns = truth(*work(random, bunch_kg, time)), {"time": time}
    for name, cylinder in CRANE["cylinder"].items():
        piston = np.pi / 4 * number(cylinder["bore"]) ** 2 / 1e4
        ring = piston - np.pi / 4 * number(cylinder["rod"]) ** 2 / 1e4
        force, speed = true[f"{name}_force"], np.gradient(true[f"{name}_length"], time)
        force = force + SEALS * np.abs(force) * np.tanh(speed)
        rod_side = np.maximum(BACK_PRESSURE_BAR, (BACK_PRESSURE_BAR * piston - force) / ring)
        columns[f"{name}_piston"] = (force + rod_side * ring) / piston
        columns[f"{name}_rod"] = rod_side
        columns[f"{name}_length"] = true[f"{name}_length"]
    columns["extension"] = true["extension"]
    # The gauge was zeroed with the boom's own weight on it.
    columns["gauge"] = 1.04 * true["root_stress"] - 25
    noise = {name: 0.15 if "length" in name or name == "extension" else 0.4 for name in columns}
    noise["time"] = 0.0
    return {name: it + random.normal(0, noise[name], len(it)) for name, it in columns.items()}


def main(folder: Path) -> None:
    random, time = np.random.default_rng(SEED), np.arange(60 * MINUTES * RATE_HZ) / RATE_HZ
    (folder / "logs").mkdir(parents=True, exist_ok=True)
    for driver, bunch_kg in BUNCH_KG.items():
        columns = record(random, bunch_kg, time)
        rows, header = np.column_stack(list(columns.values())), ",".join(columns)
        np.savetxt(folder / f"logs/{driver}.csv", rows, "%.1f", ",", header=header, comments="")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE)
