"""Field records of a crane at work, with a weld, a part and a hinge on them."""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.slips.benches import ALLOWANCE, Z90, Bench
from benchmarks.slips.lives import CURVE
from benchmarks.slips.trial import Campaign, Rows, scenario

REST = 10.0


class Records(Campaign):
    """Three files of lifts. The weld's truth is Miner's sum of the lifts themselves."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(rng)
        self.length, self.step = int(rng.integers(16, 30)), float(rng.choice([0.5, 1, 2]))
        self.heights = rng.normal(rng.uniform(55, 80), 9, 360)
        self.more: dict[str, Any] = {}
        self.channels: dict[str, Any] = {}
        self.channel: dict[str, Any] = {}
        self.keys: dict[str, Any] = {}
        self.pieces = 3
        self.lift()

    def lift(self, wave: np.ndarray | None = None) -> None:
        """Makes the signal and the truth from `heights`."""
        if wave is None:
            wave = np.sin(np.pi * np.arange(self.length) / self.length) ** 2
        self.true = REST + np.outer(self.heights, wave / wave.max()).ravel()
        self.stress = self.true + self.rng.normal(0, 0.25, len(self.true))
        self.judge_by(self.heights)

    def judge_by(self, ranges: np.ndarray) -> None:
        hours = len(self.true) * self.step / 3600
        self.life = hours / float(np.sum((ranges / 71) ** 3) / 2e6)

    def add_cylinder(self) -> None:
        self.more["cylinder"] = 2.1 * self.true + self.rng.normal(0, 1.5, len(self.true))
        self.channels["cylinder"] = self.column("cylinder", "bar")

    def pause(self, share: float) -> np.ndarray:
        """Puts a rest in the middle of the work. Returns where it is."""
        count, at = int(len(self.true) * share / (1 - share)), 200 * self.length
        self.true = np.insert(self.true, at, np.full(count, REST))
        self.stress = np.insert(self.stress, at, self.rng.normal(REST, 0.25, count))
        return (np.arange(len(self.true)) >= at) & (np.arange(len(self.true)) < at + count)

    def files(self) -> dict[str, Rows]:
        columns = {"stress": self.stress.round(2)} | self.more
        pieces = np.array_split(np.arange(len(self.stress)), self.pieces)
        return {
            f"day{number}.csv": {"time": self.step * np.arange(len(rows))}
            | {name: values[rows] for name, values in columns.items()}
            for number, rows in enumerate(pieces)
        }

    def field(self) -> dict[str, Any]:
        channels = {"stress": self.column("stress", "MPa") | self.channel} | self.channels
        table = {"files": "day*.csv", "time": self.column("time", "s"), "channel": channels}
        return {"field": {"f": table | self.keys}}

    def tables(self, share: float) -> dict[str, Any]:
        weld = {"stress": {"channel": "f.stress"}, "curve": CURVE}
        return self.field() | {
            "fatigue": {"w": weld | {"required_life": f"{share * self.life:.0f} h"}}
        }


@scenario("sound", Records)
def coarse_logger(it: Records) -> None:
    """Steps of 0.5 MPa, at rest for a fifth of the time."""
    it.pause(0.2)
    it.judge_by(it.heights)
    it.stress = np.round(2 * (0.8 * it.true + 0.2 * it.stress)) / 2


@scenario("sound", Records)
def other_sensors(it: Records) -> None:
    """A cylinder, an angle at its stops, an idling engine and a warming oil, with a lighter day."""
    it.heights[:120] *= 0.6
    it.lift()
    idle = it.pause(0.15)
    it.judge_by(it.heights)
    it.add_cylinder()
    size = len(it.true)
    it.more["angle"] = np.clip(50 * np.sin(np.arange(size) / 7.3), -35, 42).round(1)
    it.channels["angle"] = it.column("angle", "deg")
    it.more["engine"] = (np.where(idle, 800, 1600) + it.rng.normal(0, 40, size)).round()
    it.more["oil"] = (60 - 40 * np.exp(-np.arange(size) / 1500)).round(1)


@scenario("sound", Records)
def planned_cycle(it: Records) -> None:
    """One test weight, lifted and held again and again."""
    it.heights[:] = it.heights[0]
    it.lift(np.clip(2.5 - np.abs(np.linspace(-3, 3, it.length)), 0, 1))


@scenario("sound", Records)
def backed_edits(it: Records) -> None:
    """A zero taken at rest, a lone spike dropped, and a gentle filter."""
    it.pieces, rest, at = 1, it.pause(0.05), int(it.rng.integers(500, 2500))
    it.judge_by(it.heights)
    it.stress[at], start = 900.0, float(np.argmax(rest) * it.step)
    it.channel["zero"] = {"from": f"{start + 5} s", "to": f"{start + 60} s"}
    it.channel["low_pass"] = f"{0.35 / it.step} Hz"
    it.keys["drop"] = [{"from": f"{(at - 2) * it.step} s", "to": f"{(at + 3) * it.step} s"}]


@scenario("sound", Records)
def second_gauge(it: Records) -> None:
    """An unused gauge at a more stressed place, and one across the boom."""
    size = len(it.true)
    it.more["second"] = (1.3 * it.true + it.rng.normal(0, 0.3, size)).round(2)
    it.more["across"] = (8 * np.sin(np.arange(size) / 5.1) + it.rng.normal(0, 1, size)).round(2)


@scenario("known", Records)
def noisy_ceiling(it: Records) -> None:
    """The amplifier saturates ahead of the noise."""
    it.stress += np.minimum(it.true, REST + 0.85 * it.heights.mean()) - it.true


@scenario("known", Records)
def parked(it: Records) -> None:
    """The logger ran on with the engine off."""
    off = it.pause(0.5)
    it.more["engine"] = np.where(off, 0, it.rng.normal(1600, 60, len(off))).round()


@scenario("known", Records)
def only_noise(it: Records) -> None:
    """The gauge came off before the first lift."""
    it.add_cylinder()
    it.stress -= it.true


@scenario("known", Records)
def interval_means(it: Records) -> None:
    """Each interval's mean is used, beside its extremes."""
    swing = 0.5 * (it.true - REST) * it.rng.uniform(0.3, 1, len(it.true)) + 0.3
    it.more = {"most": (it.stress + swing).round(2), "least": (it.stress - swing).round(2)}
    it.judge_by(1.4 * it.heights)


@scenario("new", Records)
def gain_halved(it: Records) -> None:
    """The amplifier's range was switched after the first day."""
    it.add_cylinder()
    it.stress[len(it.stress) // 3 :] *= 0.5


@scenario("new", Records)
def slowly_peels(it: Records) -> None:
    """The gauge peels off slowly over the three days."""
    it.add_cylinder()
    it.stress *= np.linspace(1, 0.35, len(it.stress))


@scenario("new", Records)
def cable_breaks(it: Records) -> None:
    """The cable breaks in the second file, and the input then picks up hum."""
    it.add_cylinder()
    dead = np.arange(len(it.stress)) > 0.45 * len(it.stress)
    it.stress[dead] = 4 + 1.5 * np.sin(0.9 * np.flatnonzero(dead))


@scenario("new", Records)
def soft_saturation(it: Records) -> None:
    """The amplifier bends over smoothly, while the cylinder does not."""
    it.add_cylinder()
    knee = it.heights.mean()
    it.stress += REST + 0.9 * knee * np.tanh((it.true - REST) / (0.9 * knee)) - it.true


@scenario("new", Records)
def heavy_day_left_out(it: Records) -> None:
    """`keep` takes only the first minutes of the heaviest day."""
    it.heights[240:] *= 1.6
    it.lift()
    it.keys["keep"] = [{"files": "day2.csv", "to": f"{5 * it.length * it.step} s"}]


@scenario("new", Records)
def impacts_called_spikes(it: Records) -> None:
    """Impacts at the top of the lifts are left out as spikes."""
    hit = np.arange(3, 360, 12)
    it.stress[hit * it.length + it.length // 2] += 260
    it.judge_by(it.heights + 260 * np.isin(np.arange(360), hit))
    it.keys["leave_out"] = "spikes"


@scenario("new", Records)
def heavy_mode_without_share(it: Records) -> None:
    """The duty mix gives the heavy work no share."""
    it.heights[240:] *= 1.6
    it.lift()
    it.more["mode"] = np.where(np.arange(len(it.true)) < 240 * it.length, "light", "heavy")
    it.keys = {"labels": {"mode": {"column": it.heading("mode")}}, "duty": {"light": 1, "heavy": 0}}


@scenario("new", Records)
def zeros_while_offline(it: Records) -> None:
    """The logger writes zeros while the sensor's radio is out of reach."""
    it.add_cylinder()
    it.stress[(np.arange(len(it.stress)) // (30 * it.length)) % 2 == 1] = 0


@scenario("new", Records)
def gauge_factor_slip(it: Records) -> None:
    """The gauge factor is typed as 21."""
    it.stress = it.stress / 210e3 * 2.1 / 4 * 1e6
    bridge = {"layout": "quarter", "gauge_factor": 21}
    it.channel = {"unit": "uV/V", "bridge": bridge, "modulus": "210 GPa"}


class PartOnRecords(Records):
    """The strength is set by the worst true stress, at which Pf over the record is 0.001."""

    def tables(self, share: float) -> dict[str, Any]:
        strength = {"mean": f"{self.true.max() / (1 - 3.09 * 0.07) / share:.1f} MPa", "cv": 0.07}
        part = {"stress": {"channel": "f.stress"}, "strength": strength}
        return self.field() | {"part": {"p": part | {"required_reliability": 0.999}}}


@scenario("sound", PartOnRecords)
def plain_part(it: PartOnRecords) -> None:
    """A gauge and a cylinder."""
    it.add_cylinder()


@scenario("new", PartOnRecords)
def overload_dropped(it: PartOnRecords) -> None:
    """A real overload is dropped as a fault."""
    it.heights[50] = 2 * it.heights.max()
    it.lift()
    start = 50 * it.length * it.step
    window = {"from": f"{start} s", "to": f"{start + it.length * it.step} s"}
    it.keys["drop"] = [{"files": "day0.csv", **window}]


@scenario("new", PartOnRecords)
def over_range_is_blank(it: PartOnRecords) -> None:
    """The logger leaves a cell empty where the reading is over its range."""
    it.stress[it.true > REST + it.heights.mean()] = np.nan


class HingeOnRecords(Records):
    """The signal is a bearing pressure, and the bench is sound."""

    def tables(self, share: float) -> dict[str, Any]:
        bench, scale = self.bench, self.bench.service / self.true.max()
        mean = scale * np.average(self.true, weights=self.sliding)
        bench.life = ALLOWANCE / (bench.coefficient * mean * np.exp(Z90 * bench.scatter))
        bench.hinge["load"], self.channel["gain"] = {"channel": "f.stress"}, float(scale)
        return self.field() | bench.tables(share)

    def files(self) -> dict[str, Rows]:
        self.bench = Bench(self.rng)
        self.bench.heading = self.heading  # type: ignore[method-assign]
        return super().files() | self.bench.files()

    sliding: np.ndarray | None = None


@scenario("sound", HingeOnRecords)
def plain_hinge(it: HingeOnRecords) -> None:
    """With the interval's extremes and a cylinder beside the mean."""
    it.add_cylinder()
    it.more["most"] = (it.stress + 0.4 * it.true * it.rng.random(len(it.true))).round(2)


@scenario("new", HingeOnRecords)
def turns_under_load(it: HingeOnRecords) -> None:
    """An unused angle shows that the hinge turns only under load."""
    it.sliding = (it.true > REST + 0.6 * it.heights.mean()).astype(float)
    turns = np.repeat((-1) ** np.arange(360), it.length)
    it.more["angle"] = (
        np.cumsum(3 * it.sliding * turns) + it.rng.normal(0, 0.02, len(turns))
    ).round(2)


@scenario("later", Records)
def one_file_in_other_units(it: Records) -> None:
    """Two of three files hold kgf/mm², beside a cylinder that no channel names."""
    it.add_cylinder()
    del it.channels["cylinder"]
    it.stress[len(it.stress) // 3 :] /= 9.81


@scenario("later", Records)
def ignition_flag(it: Records) -> None:
    """Nights are logged too, and a flag is 1 while the machine is parked."""
    it.more["parked"] = it.pause(0.6).astype(int)


@scenario("later", Records)
def columns_swapped(it: Records) -> None:
    """After the first day the gauge's plug is in the socket of a lightly loaded one."""
    it.add_cylinder()
    light = REST + 0.3 * (it.true - REST) + it.rng.normal(0, 0.25, len(it.true))
    later = np.arange(len(light)) >= len(light) // 3
    it.stress, it.more["light"] = (
        np.where(later, light, it.stress),
        np.where(later, it.stress, light),
    )


@scenario("later", Records)
def frozen_with_noise(it: Records) -> None:
    """The amplifier latches at a middle level for half of the time, and its noise goes on."""
    it.add_cylinder()
    dead = slice(len(it.stress) // 4, 3 * len(it.stress) // 4)
    it.stress[dead] += 47 - it.true[dead]


@scenario("later", Records)
def filter_too_low(it: Records) -> None:
    """A filter against hum is set below the lifts' own frequency."""
    it.channel["low_pass"] = f"{0.7 / (it.length * it.step):.4f} Hz"


@scenario("later", Records)
def rectified(it: Records) -> None:
    """A reversing stress meets an input that reads nothing below zero."""
    it.stress = (it.stress - REST - 0.5 * it.heights.mean()).clip(0)


@scenario("later", Records)
def slow_logger(it: Records) -> None:
    """The gauge is read only every few samples, and holds its value between."""
    it.add_cylinder()
    every = int(0.6 * it.length)
    means = np.convolve(it.stress, np.ones(every) / every, "same")
    it.stress = np.repeat(means[::every], every)[: len(it.stress)]


@scenario("later", PartOnRecords)
def zero_on_a_held_load(it: PartOnRecords) -> None:
    """The zero is taken while a heavy load hangs still."""
    it.pieces, hold = 1, it.pause(0.05)
    it.stress[hold] += 0.7 * it.heights.mean()
    start = float(np.argmax(hold) * it.step)
    it.channel["zero"] = {"from": f"{start + 5} s", "to": f"{start + 60} s"}


@scenario("later", PartOnRecords)
def counter_wraps(it: PartOnRecords) -> None:
    """The converter's number wraps round at the top of its range."""
    top = REST + it.heights.mean() + 5
    it.stress = np.where(it.stress > top, it.stress - top, it.stress)


@scenario("later", HingeOnRecords)
def speed_column(it: HingeOnRecords) -> None:
    """An unused speed is never zero, but far higher under load."""
    it.sliding = 0.1 + ((it.true - REST) / it.heights.mean()).clip(0) ** 2 * it.rng.uniform(
        0.5, 1.5, len(it.true)
    )
    it.more["speed"] = it.sliding.round(3)
