"""S-N tests, counted spectra, replacements and ropes."""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.slips.benches import Z90
from benchmarks.slips.trial import Campaign, Finding, Rows, scenario, unless_warned

CURVE = {"slope": 3, "range": "71 MPa", "cycles": 2e6}


class Spectrum(Campaign):
    """Cycles by class of range, counted on board over 500 h."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(rng)
        self.ranges = np.arange(5.0, 200, 10)
        self.counts = rng.poisson(4e4 * np.exp(-((self.ranges / rng.uniform(35, 50)) ** 1.4)))
        self.life = 500 / float(self.counts @ (self.ranges / 71) ** 3 / 2e6)
        self.more: dict[str, Any] = {}
        self.keys: dict[str, Any] = {}

    def files(self) -> dict[str, Rows]:
        return {"s.csv": {"class": self.ranges, "count": self.counts} | self.more}

    def tables(self, share: float) -> dict[str, Any]:
        spectrum = {"files": "s.csv", "range": self.column("class", "MPa"), "duration": "500 h"}
        weld = {"stress": {"spectrum": "s"}, "curve": CURVE}
        return {
            "spectrum": {"s": spectrum | {"count": self.heading("count")} | self.keys},
            "fatigue": {"w": weld | {"required_life": f"{share * self.life:.0f} h"}},
        }


@scenario("sound", Spectrum)
def plain_spectrum(it: Spectrum) -> None:
    """With the classes' numbers and shares beside the counts."""
    it.more = {"number": np.arange(len(it.ranges)) + 1, "share": it.counts / it.counts.sum()}


@scenario("new", Spectrum)
def overflow_class(it: Spectrum) -> None:
    """The counter's last class takes every greater cycle."""
    it.ranges, it.counts = it.ranges[:6], np.append(it.counts[:5], it.counts[5:].sum())


@scenario("new", Spectrum)
def counter_full(it: Spectrum) -> None:
    """The counts stop at the counter's greatest number."""
    it.counts = np.minimum(it.counts, 1023)


class SnTest(Spectrum):
    """Specimens on a line of slope 3, and the spectrum above."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(rng)
        self.levels = np.repeat([90.0, 120.0, 160.0, 210.0], rng.integers(7, 10))
        self.count, scatter = len(self.levels), rng.uniform(0.15, 0.3)
        self.cycles = 2e6 * (71 / self.levels) ** 3 * rng.lognormal(0, scatter, self.count)
        self.ranges = np.arange(95.0, 200, 10)
        self.counts = rng.poisson(300 * np.exp(-self.ranges / 60))
        self.life = (
            500 / float(self.counts @ (self.ranges / 71) ** 3 / 2e6) * np.exp(-Z90 * scatter)
        )
        self.columns: dict[str, Any] = {}

    def files(self) -> dict[str, Rows]:
        rows = {"level": self.levels, "cycles": self.cycles.round().astype(int)} | self.columns
        return super().files() | {"t.csv": rows}

    def tables(self, share: float) -> dict[str, Any]:
        tables = super().tables(share)
        tables["fatigue"]["w"]["curve"] = {"sn_test": "t", "survival": 90}
        test = {"files": "t.csv", "range": self.column("level", "MPa")}
        return tables | {"sn_test": {"t": test | {"cycles": self.heading("cycles")}}}


@scenario("sound", SnTest)
def plain_tests(it: SnTest) -> None:
    """With the force, a running number and the machine."""
    it.columns = {"force": 0.32 * it.levels, "number": it.rng.permutation(it.count) + 1}
    it.columns["machine"] = it.rng.choice(["M1", "M2"], it.count)


@scenario("known", SnTest)
def ground_welds(it: SnTest) -> None:
    """Most specimens were ground, unlike the weld."""
    ground = np.arange(it.count) % 8 > 0
    it.cycles[ground] *= 3
    it.columns["finish"] = np.where(ground, "ground", "as welded")


@scenario("new", SnTest)
def ratio_follows_level(it: SnTest) -> None:
    """The low levels ran with a compressive mean stress."""
    low = it.levels < 140
    it.cycles[low] *= 3
    it.columns["ratio"] = np.where(low, -1.0, 0.1)


@scenario("new", SnTest)
def cut_from_three_plates(it: SnTest) -> None:
    """The specimens come from three plates, all of them good ones."""
    plates = np.arange(it.count) % 3
    it.cycles *= np.array([1.5, 2.5, 4.0])[plates]
    it.columns["plate"] = np.array(["P1", "P2", "P3"])[plates]


class Replacements(Campaign):
    """Weibull lives, with the parts that still run. The figure is the 90 % life."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(rng)
        self.count, self.shape, scale = 150, rng.uniform(2, 3.5), rng.uniform(4000, 7000)
        self.lives = scale * rng.weibull(self.shape, self.count)
        self.ages = rng.uniform(0.5, 1.6, self.count) * scale
        self.life = scale * (-np.log(0.9)) ** (1 / self.shape)
        self.kept = np.ones(self.count, dtype=np.bool_)
        self.more: dict[str, Any] = {}

    def files(self) -> dict[str, Rows]:
        status = np.where(self.lives < self.ages, "failed", "running")
        rows = {"age": np.minimum(self.lives, self.ages).round() + 1, "status": status} | self.more
        return {"r.csv": {name: values[self.kept] for name, values in rows.items()}}

    def tables(self, share: float) -> dict[str, Any]:
        table = {
            "files": "r.csv",
            "time": self.column("age", "h"),
            "status": self.heading("status"),
        }
        return {"replacements": {"r": table}}

    def judge(self, results: Any, share: float) -> Finding:
        figure = results["replacements"]["r"]["judged"]
        return unless_warned(results, (figure["cautious"] or 0) >= share * self.life)


@scenario("sound", Replacements)
def plain_replacements(it: Replacements) -> None:
    """With a serial number and a depot."""
    it.more = {"serial": 7000 + np.arange(it.count), "depot": it.rng.choice(list("ABC"), it.count)}


@scenario("new", Replacements)
def former_supplier(it: Replacements) -> None:
    """Most rows are of a former supplier's better parts."""
    former = np.arange(it.count) % 6 > 0
    it.lives[former] *= 2
    it.ages[former] *= 2
    it.more["supplier"] = np.where(former, "K", "Z")


@scenario("new", Replacements)
def records_began_late(it: Replacements) -> None:
    """Parts that failed before the records began are missing, and a column has each age then."""
    entry = it.rng.uniform(0.3, 0.8, it.count) * it.ages
    it.kept, it.more["entry"] = it.lives > entry, entry.round()


class Rope(Campaign):
    """Stated loads on a rope. With a share above 1 its true strength is too low."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(rng)
        self.tension, self.strength = rng.uniform(15, 30), 1770.0
        self.keys: dict[str, Any] = {}

    def files(self) -> dict[str, Rows]:
        return {}

    def tables(self, share: float) -> dict[str, Any]:
        # At a stress of 1770 MPa over 1.45, Pf is 0.001 for one load.
        area = 1e3 * self.tension * 1.45 / 1770 / share
        rope = {
            "diameter": f"{np.sqrt(4 * area / np.pi / 0.5):.2f} mm",
            "fill_factor": 0.5,
            "strength": {"mean": f"{self.strength:g} MPa", "cv": 0.06},
            "tension": {"mean": f"{self.tension:.1f} kN", "cv": 0.12},
        }
        return {"rope": {"r": rope | {"required_reliability": 0.999} | self.keys}}


@scenario("sound", Rope)
def few_lifts(it: Rope) -> None:
    """A few hundred lifts over a large sheave."""
    it.keys["sheave"] = {"diameter": "600 mm", "wire_diameter": "0.6 mm", "modulus": "110 GPa"}
    it.keys["applications"] = 500


@scenario("new", Rope)
def extra_zero(it: Rope) -> None:
    """The wires' strength has a zero too many."""
    it.strength *= 10


@scenario("later", SnTest)
def counter_ran_on(it: SnTest) -> None:
    """One machine of two counts both reversals of a cycle, and it broke most specimens."""
    second = np.arange(it.count) % 4 > 0
    it.cycles[second] *= 2
    it.cycles *= 1.2
    it.columns["machine"] = np.where(second, 2, 1)


@scenario("later", Replacements)
def failures_noted_elsewhere(it: Replacements) -> None:
    """Early failures under warranty are entered as running, with a code in another column."""
    claimed = (it.lives < np.quantile(it.lives, 0.25)) & (it.lives < it.ages)
    it.ages[claimed], it.lives[claimed] = it.lives[claimed], np.inf
    it.more["code"] = np.where(claimed, "W", "")
