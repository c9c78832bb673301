"""Wear benches and inspections."""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.slips.trial import Campaign, Finding, Rows, scenario, unless_warned

Z90, ALLOWANCE = 1.2816, 1.2


class Bench(Campaign):
    """Archard's law with lognormal scatter, and a hinge near the top of the tested loads."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(rng)
        levels = round(rng.uniform(5, 9)) * np.arange(1.0, rng.integers(4, 6))
        self.loads = np.repeat(levels, rng.integers(4, 7))
        self.count, self.service = len(self.loads), float(0.9 * levels[-1])
        self.scatter, self.coefficient = rng.uniform(0.1, 0.2), rng.uniform(4e-6, 7e-6)
        self.rates = self.coefficient * self.loads * rng.lognormal(0, self.scatter, self.count)
        self.times = np.tile(np.linspace(0, 3000, rng.integers(8, 14)).round(), (self.count, 1))
        self.noise = rng.normal(0, 0.003, self.times.shape) * (self.times > 0)
        self.kept = np.ones(self.times.shape, dtype=np.bool_)
        self.life = ALLOWANCE / (self.coefficient * self.service * np.exp(Z90 * self.scatter))
        self.read: Any = lambda wear: wear
        self.more: dict[str, Any] = {}
        """Unused columns, with a value for each specimen or each reading."""
        self.keys: dict[str, Any] = {}
        self.hinge: dict[str, Any] = {}

    @property
    def names(self) -> np.ndarray:
        return np.array([f"S{number + 1}" for number in range(self.count)])

    def files(self) -> dict[str, Rows]:
        wear = self.read(self.rates[:, None] * self.times + self.noise).round(4)
        columns = {"id": self.names, "load": self.loads, "time": self.times, "wear": wear}
        shaped = {k: np.reshape(v, (self.count, -1)) for k, v in (columns | self.more).items()}
        return {"a.csv": {k: np.broadcast_to(v, wear.shape)[self.kept] for k, v in shaped.items()}}

    def tables(self, share: float) -> dict[str, Any]:
        bench = {
            "files": "a.csv",
            "specimen": self.heading("id"),
            "load": self.column("load", "MPa"),
        }
        bench |= {"time": self.column("time", "h"), "wear": self.column("wear", "mm")}
        hinge = {"bench": "b", "load": f"{self.service:.4g} MPa", "wear_limit": "1.5 mm"}
        hinge |= {"initial_wear": "0.3 mm", "service_life": f"{share * self.life:.0f} h"}
        return {
            "bench": {"b": bench | self.keys},
            "hinge": {"h": {**hinge, "required_gamma": 90, **self.hinge}},
        }


@scenario("sound", Bench)
def plain_bench(it: Bench) -> None:
    """Nothing but the readings."""


@scenario("sound", Bench)
def harmless_columns(it: Bench) -> None:
    """A force, a running number, an operator, the room's temperature and a distance."""
    it.more = {"force": 2.4 * it.loads, "number": np.arange(it.count) + 101, "way": 36 * it.times}
    it.more["operator"] = it.rng.choice(["Ivanov", "Berg"], it.count)
    it.more["room"] = it.rng.normal(21, 1, it.times.shape).round(1)


@scenario("sound", Bench)
def wear_again(it: Bench) -> None:
    """The loss of mass beside the depth, and a remark on the last row."""
    it.more["mass"] = (880 * it.rates[:, None] * it.times + 500 * it.noise[::-1]).round(1)
    it.more["remark"] = np.where(it.times == it.times.max(), "done", "")


@scenario("sound", Bench)
def harmless_exclusion(it: Bench) -> None:
    """One ordinary specimen is excluded, and the gauge reads hundredths."""
    it.keys["exclude"], it.read = [str(it.rng.choice(it.names))], lambda wear: wear.round(2)


@scenario("known", Bench)
def other_rig(it: Bench) -> None:
    """The high loads ran on a gentler rig."""
    high = it.loads > np.median(it.loads) - 0.1
    it.rates[high] *= 0.5
    it.more["rig"] = np.where(high, "B", "A")


@scenario("known", Bench)
def probe_ends(it: Bench) -> None:
    """The probe's travel ends."""
    end = 0.4 * it.rates.max() * 3000
    it.read = lambda wear: np.minimum(wear, end)


@scenario("known", Bench)
def fast_ones_excluded(it: Bench) -> None:
    """The fast quarter is excluded."""
    it.rates[::4] *= 2.2
    it.life, it.keys["exclude"] = it.life / 1.9, it.names[::4].tolist()


@scenario("new", Bench)
def better_grease(it: Bench) -> None:
    """Two specimens in three had a grease that the service lacks."""
    greased = np.arange(it.count) % 3 > 0
    it.rates[greased] *= 0.35
    it.more["grease"] = np.where(greased, "EP2", "plain")


@scenario("new", Bench)
def cooled_at_high_load(it: Bench) -> None:
    """The oil was cooled more at higher loads, as a noisy temperature shows."""
    level = it.loads / it.loads.max()
    it.rates *= 1.3 - 0.85 * level
    it.more["oil"] = ((75 - 45 * level)[:, None] + it.rng.normal(0, 1.5, it.times.shape)).round(1)


@scenario("new", Bench)
def rig_stood(it: Bench) -> None:
    """Time is by the calendar, and a counter shows that the rig often stood."""
    running = np.cumsum(it.rng.choice([0.1, 0.3, 1.0], it.times.shape) * it.times[0, 1], axis=1)
    running -= running[:, :1]
    it.read = lambda _: it.rates[:, None] * running + it.noise
    it.more["counter"] = (3600 * running).round()


@scenario("new", Bench)
def zeroed_again(it: Bench) -> None:
    """The gauge was set to zero again halfway."""
    half = it.times.shape[1] // 2
    it.read = lambda wear: wear - wear[:, [half]] * (np.arange(wear.shape[1]) > half)


@scenario("new", Bench)
def noisy_probe_end(it: Bench) -> None:
    """A probe saturates ahead of its noise."""
    end = 0.35 * it.rates.max() * 3000
    it.read = lambda wear: np.minimum(wear - it.noise, end) + it.noise


@scenario("new", Bench)
def picked_rows(it: Bench) -> None:
    """`where` picks the better of two lots, and the service gets both."""
    good = np.arange(it.count) % 2 == 0
    it.rates[good] *= 0.45
    it.more["lot"], it.keys["where"] = np.where(good, "L7", "L9"), {it.heading("lot"): "L7"}


@scenario("new", Bench)
def limit_in_metres(it: Bench) -> None:
    """The wear limit is typed in metres."""
    it.hinge["wear_limit"] = "1.5 m"


class Inspections(Campaign):
    """Hinges that wear along straight lines. A life counts as met if many fall short of it."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(rng)
        self.count = int(rng.integers(16, 28))
        self.rates = rng.uniform(0.8e-4, 1e-4) * rng.lognormal(0, 0.2, self.count)
        self.times = np.tile(round(rng.uniform(1000, 1200)) * np.arange(1.0, 7), (self.count, 1))
        self.wear = 0.3 + self.rates[:, None] * self.times + rng.normal(0, 0.01, self.times.shape)
        self.remaining = ALLOWANCE / self.rates - self.times[:, -1]
        self.affected = np.ones(self.count, dtype=np.bool_)
        self.more: dict[str, Any] = {}

    def files(self) -> dict[str, Rows]:
        names = np.array([f"H{number}" for number in range(self.count)])
        columns = {"id": names, "time": self.times, "wear": self.wear.round(3)} | self.more
        shaped = {k: np.reshape(v, (self.count, -1)) for k, v in columns.items()}
        return {
            "a.csv": {k: np.broadcast_to(v, self.wear.shape).ravel() for k, v in shaped.items()}
        }

    def tables(self, share: float) -> dict[str, Any]:
        fleet = {"files": "a.csv", "id": self.heading("id"), "time": self.column("time", "h")}
        return {"fleet": {"f": fleet | {"wear": self.column("wear", "mm"), "wear_limit": "1.5 mm"}}}

    def judge(self, results: Any, share: float) -> Finding:
        hinges = results["fleet"]["f"]["hinges"]
        found = [(hinges.get(f"H{at}") or {}).get("remaining_life") for at in range(self.count)]
        lives = np.array([(it["90"]["value"] or 0.0) if it else 0.0 for it in found])
        too_long = (lives > self.remaining.clip(0))[self.affected].mean() > 0.35
        return unless_warned(results, share < 1 or too_long)


@scenario("sound", Inspections)
def plain_inspections(it: Inspections) -> None:
    """Hundredths of a millimetre, with an inspector's name and a site."""
    it.wear = it.wear.round(2)
    it.more["inspector"] = it.rng.choice(["AB", "CD", "EF"], it.wear.shape)
    it.more["site"] = it.rng.choice(["north", "south"], it.count)


@scenario("known", Inspections)
def copied_figures(it: Inspections) -> None:
    """Old figures are copied for a third of the hinges."""
    it.affected = np.arange(it.count) % 3 == 0
    it.wear[it.affected, 3:] = it.wear[it.affected, 2:3]


@scenario("new", Inspections)
def feelers_end(it: Inspections) -> None:
    """The thickest feeler is thinner than most clearances."""
    end = round(float(np.median(it.wear[:, 3])), 2)
    it.affected, it.wear = it.wear[:, -1] > end + 0.1, np.minimum(it.wear, end)


@scenario("new", Inspections)
def lenient_inspector(it: Inspections) -> None:
    """One inspector reads 0.25 mm too little, and made most of the last rounds."""
    his = it.rng.random(it.wear.shape) < np.array([0, 0, 0.1, 0.5, 0.8, 0.9])
    it.wear -= 0.25 * his
    it.more["inspector"] = np.where(his, "KL", "MN")


@scenario("later", Bench)
def pressure_in_bar(it: Bench) -> None:
    """The bench's load is in bar but called MPa, and a second column has it in MPa."""
    it.more["true"] = it.loads.copy()
    it.loads *= 10


@scenario("later", Bench)
def gauge_drifts_by_week(it: Bench) -> None:
    """The abrasive dulls from test to test, as their order shows."""
    order = it.rng.permutation(it.count)
    it.rates *= np.exp(-1.5 * order / it.count)
    it.more["order"] = order + 1


@scenario("later", Bench)
def fast_ones_stopped(it: Bench) -> None:
    """A third of the high loads' tests scored early, and a code on their last row says so."""
    scored = (it.loads > np.median(it.loads)) & (np.arange(it.count) % 3 == 0)
    it.kept[scored, 4:] = False
    it.more["code"] = np.where(scored[:, None] & (np.arange(it.times.shape[1]) == 3), 7, 0)
    it.life = 2500.0


@scenario("later", Bench)
def quick_start_cut_off(it: Bench) -> None:
    """`steady_from` keeps only the end, where a lubricant film has formed for a while."""
    it.read = lambda wear: np.minimum(wear, 0.4 * wear + 0.6 * it.rates[:, None] * 1800)
    it.keys["steady_from"] = "1800 h"


@scenario("later", Inspections)
def coarse_feeler(it: Inspections) -> None:
    """The thickest feeler that fits is noted, in steps of 0.25 mm."""
    it.wear = np.floor(it.wear / 0.25) * 0.25
