"""What a change of the campaign, or a new file, makes the pass read again."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from loadlife.formulas import parse_formula
from loadlife.formulas.factors import factor_powers
from loadlife.formulas.operations import run
from loadlife.subjects.field.step import batching, ingesting, planning
from loadlife.subjects.levels import TimeAtLevel
from tests.subjects.field.rig import analyse, noise, write_csv, write_log

WELD = "stress.channel = 'f.x'\ncurve = {{ slope = 3, range = '{} MPa', cycles = 2e6 }}"
FIELD = """
labels.path = '{{mode}}.csv'
duty = {{ a = {0}, b = {1} }}
channel.force = 'force'
[field.f.channel.x]
formula = '{formula}'
constants = {{ bore = '70 mm', width = '{width} mm', least = '{least} kN' }}
unit = 'MPa'
"""


@pytest.fixture
def summed(monkeypatch):
    """The name of each file whose samples are read, and whether for its statistics."""
    read, summarise = [], ingesting.summarise

    def noting(record, stream, wanted, statistics):
        read.append((record.file.name, statistics))
        return summarise(record, stream, wanted, statistics)

    monkeypatch.setattr(ingesting, "summarise", noting)
    return read


def field(duty=(1, 0), width=90, least=0, formula="max(force, least) / (bore * width)"):
    return FIELD.format(*duty, width=width, least=least, formula=formula)


@pytest.fixture
def forces(tmp_path):
    forces = 60 + noise(2000, sd=15)
    for mode, values in {"a": forces, "b": forces / 2}.items():
        write_csv(tmp_path / f"{mode}.csv", {"time [s]": np.arange(2000), "force [kN]": values})
    return forces


def test_another_duty_curve_or_width_reads_no_sample(tmp_path, forces, summed):
    first = analyse(tmp_path, field(), WELD.format(71))
    summed.clear()
    assert analyse(tmp_path, field(duty=(0.2, 0.8)), WELD.format(90)).channel().mean < 7
    wider = analyse(tmp_path, field(width=120), WELD.format(71))
    assert not summed
    pressures, x = forces * 1e3 / (70 * 120), wider.channel()
    assert (x.mean, x.sd, x.maximum) == pytest.approx(
        (pressures.mean(), pressures.std(ddof=1), pressures.max())
    )
    assert x.histogram()[0] @ x.histogram()[1] == pytest.approx(pressures.mean())
    assert wider.fatigue["life_hours"] == pytest.approx(first.fatigue["life_hours"] * (4 / 3) ** 3)
    assert wider.samples("x")[0] == pytest.approx(pressures)
    levels = wider.measurements.accumulated("f", TimeAtLevel("x"))
    assert levels.totals(levels.values)[0] == pytest.approx(pressures.sum())


def test_a_constant_that_is_no_mere_factor_is_summed_again(tmp_path, forces, summed):
    analyse(tmp_path, field(least=1))
    summed.clear()
    assert analyse(tmp_path, field(least=63)).channel().minimum == pytest.approx(10)
    assert summed


TERMS = st.recursive(
    st.sampled_from(["x", "c", "c", "2"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            ["({} + {})", "({} * {})", "({} / {})", "max({}, {})", "sqrt({})", "({})**3", "sin({})"]
        ),
        inner,
        inner,
    ),
    max_leaves=6,
)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(TERMS)
def test_a_factors_power_is_how_the_result_grows_with_it(text):
    steps, x = parse_formula(text).steps, np.array([0.3, 1.7])
    if (power := factor_powers(steps).get("c")) is not None:
        one, other = (run(steps, {"x": x, "c": np.array(c)}) for c in (1.0, 1.3))
        assert other == pytest.approx(one * math.pow(1.3, power), nan_ok=True)


def test_a_new_file_from_each_machine_is_summed_with_few_others(tmp_path, summed, monkeypatch):
    for module in (batching, planning):
        monkeypatch.setattr(module, "MANY_FILES", 16)

    def write(days, folder=tmp_path):
        for machine, day in ((machine, day) for machine in range(4) for day in days):
            write_log(folder / f"M{machine}/day{day}.csv", 50 + noise(60, machine * 100 + day))
        return analyse(folder, "labels.path = '{machine}/*'", WELD.format(71), files="M*/*.csv")

    write(range(10))
    summed.clear()
    grown = [write([day]) for day in range(10, 13)][-1]
    assert 12 <= len(summed) <= 3 * 12
    at_once = write(range(13), tmp_path / "anew")
    assert (grown.field, grown.fatigue) == (at_once.field, at_once.fatigue)
