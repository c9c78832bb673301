"""Random linkages, and a plain solver to hold ours against.

That solver gives each body its own x, y and angle, and shares no code with the product.
"""

import cmath
import copy

import numpy as np
from scipy.optimize import least_squares

from loadlife.subjects.mechanism.maths.machine import SolvedBlock
from loadlife.subjects.mechanism.schema import Mechanism
from loadlife.subjects.mechanism.step.channels import loads_of
from loadlife.units import parse_unit

GRAVITY = 9.80665


def random_table(seed):
    """A chain of one to four stages, each of a kind that machines have. The order of the bodies
    is shuffled, so that the solver's tree is not the one that it was built by."""
    random = np.random.default_rng(seed)
    table = {"field": "f", "unit": "m", "points": {}, "cylinder": {}, "angle": {}}
    bodies = {"ground": {"points": [], "fixed": True}}

    def point(name, near, *on):
        at = near + complex(*random.uniform(-0.06, 0.06, 2))
        table["points"][name] = [at.real, at.imag]
        for body in on:
            centre = [at.real + 0.3, at.imag + 0.1]
            new = {"points": [], "mass": f"{random.uniform(20, 300):.1f} kg", "centre": centre}
            bodies.setdefault(body, new)["points"].append(name)
        return name

    parent, start = "ground", 0j
    for n in range(random.integers(1, 5)):
        way, body = cmath.rect(1, random.uniform(-3, 3)), f"body{n}"
        kind = random.choice(["boom", "knee", "four-bar", "telescope", "ram"])
        if kind in ("telescope", "ram"):
            along = [point(f"a{n}", start - way, parent), point(f"b{n}", start, parent)]
            eye = point(f"eye{n}", start + 0.8 * way, body)
            bodies[body] |= {"slides_in": parent, "along": along}
            base = point(f"base{n}", start + (0.4j - 0.5) * way, parent) if kind == "ram" else None
            if not base or random.random() < 0.5:
                bodies[body]["travel"] = f"travel{n}"
        else:
            pivot = point(f"pivot{n}", start, parent, body)
            base = point(f"base{n}", start + (0.4j - 1.6) * way, parent)
            if kind == "boom":
                eye = point(f"eye{n}", start + (0.2 + 0.6j) * way, body)
            else:
                point(f"foot{n}", start - 0.6 * way, parent, f"rocker{n}")
                eye = point(f"knee{n}", start + (0.8j - 0.6) * way, f"rocker{n}", f"link{n}")
                point(f"heel{n}", start + (0.1 + 0.6j) * way, f"link{n}", body)
                if kind == "four-bar":
                    eye = point(f"eye{n}", start + (1.1j - 0.2) * way, f"link{n}")
        end = point(f"end{n}", start + 2.5 * way, body)
        if base:
            cylinder = {"ends": [base, eye][:: random.choice([1, -1])]}
            table["cylinder"][f"cyl{n}"] = cylinder
            if kind != "ram" and random.random() < 0.4:
                table["angle"][f"angle{n}"] = {"line": [pivot, end]}
            elif "travel" not in bodies[body]:
                cylinder["length"] = f"length{n}"
        parent, start = body, start + 3 * way
    table["body"] = {name: bodies[name] for name in random.permutation(list(bodies)).tolist()}
    return table | {"load": {"at": end, "force": ["fx", "fy"]}}


def place(table, name):
    return complex(*table["points"][name])


def line_angle(table, line):
    return cmath.phase(place(table, line[1]) - place(table, line[0]))


def random_readings(table, seed, samples):
    """Lengths and travels in m, angles in radians, forces in kN."""
    random = np.random.default_rng(seed)
    drawn = {it["travel"]: 0.0 for it in table["body"].values() if "travel" in it}
    drawn |= {name: line_angle(table, it["line"]) for name, it in table["angle"].items()}
    for it in (it for it in table["cylinder"].values() if "length" in it):
        drawn[it["length"]] = abs(place(table, it["ends"][0]) - place(table, it["ends"][1]))
    readings = {name: it + random.uniform(-0.1, 0.1, samples) for name, it in drawn.items()}
    return readings | {name: random.uniform(-9, 9, samples) for name in ("fx", "fy")}


def loads(table, readings):
    units = {"an": "rad", "fx": "kN", "fy": "kN", "pr": "kPa"}
    units = {name: parse_unit(units.get(name[:2], "m")) for name in readings}
    return loads_of(Mechanism.model_validate(table), units)


def solved(table, readings):
    return SolvedBlock(loads(table, readings).machine, readings)


def channels(table, readings):
    offered = loads(table, readings)
    return offered.start(offered.outputs)(readings)


def moved(table, readings, shift, mirrored):
    table, readings, sign = copy.deepcopy(table), dict(readings), -1 if mirrored else 1
    centres = [it["centre"] for it in table["body"].values() if "centre" in it]
    for xy in [*table["points"].values(), *centres]:
        xy[:] = sign * xy[0] + shift.real, xy[1] + shift.imag
    readings["fx"] = sign * readings["fx"]
    if mirrored:
        readings |= {name: np.pi - readings[name] for name in table["angle"]}
    return table, readings


class PlainPose:
    """One sample's pose, by SciPy's least squares from the drawing."""

    def __init__(self, table, reading):
        self.table, self.reading = table, reading
        self.state = np.zeros(3 * len(table["body"]))
        tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
        found = least_squares(self._errors, self.state, method="lm", **tight)
        assert np.abs(self._errors(found.x)).max() < 1e-11

    def angle(self, body):
        return self.state[3 * list(self.table["body"]).index(body) + 2]

    def at(self, body, drawn):
        x, y, angle = self.state[3 * list(self.table["body"]).index(body) :][:3]
        return complex(x, y) + cmath.rect(1, angle) * drawn

    def bodies_on(self, point):
        return [name for name, it in self.table["body"].items() if point in it["points"]]

    def point(self, name):
        return self.at(self.bodies_on(name)[0], place(self.table, name))

    def length(self, cylinder):
        first, second = map(self.point, self.table["cylinder"][cylinder]["ends"])
        return abs(second - first)

    def slip(self, name):
        """A slider's offset against its guide: along its line, and across it."""
        body = self.table["body"][name]
        way = cmath.rect(1, line_angle(self.table, body["along"]) + self.angle(body["slides_in"]))
        return (self.at(name, 0) - self.at(body["slides_in"], 0)) / way

    def weights(self):
        for name, it in self.table["body"].items():
            if "mass" in it:
                weight = float(it["mass"].split()[0]) * GRAVITY / 1000
                yield name, self.at(name, complex(*it["centre"])), -1j * weight

    def _errors(self, state):
        self.state, table, reading = state, self.table, self.reading
        errors = [self.at("ground", 0), self.angle("ground")]
        for point in table["points"]:
            on = self.bodies_on(point)[1:]
            errors += [self.at(body, place(table, point)) - self.point(point) for body in on]
        for name, it in table["body"].items():
            if "slides_in" in it:
                errors += [self.angle(name) - self.angle(it["slides_in"]), self.slip(name).imag]
                errors += [self.slip(name).real - reading[it["travel"]]] if "travel" in it else []
        for name, it in table["cylinder"].items():
            errors += [self.length(name) - reading[it["length"]]] if "length" in it else []
        for name, it in table["angle"].items():
            first, second = map(self.point, it["line"])
            errors.append(cmath.phase((second - first) / cmath.rect(1, reading[name])))
        return np.array(errors, complex).view(float)
