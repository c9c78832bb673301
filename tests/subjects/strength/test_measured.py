import math

import numpy as np
import pytest
from scipy import signal

from loadlife.engine.run import run
from loadlife.errors import InputError
from tests.subjects.strength.asking import SCORES, STEEL, WEIGHTS, FakeRecords, ask, tail

NOISE = np.random.default_rng(7).standard_normal((2, 60_000))
WELD = f'[part.weld]\nstress = {{ channel = "shift.s" }}\n{STEEL}\n'
SHAFT = f"""[part.shaft]
section = {{ shape = "round", diameter = "50 mm" }}
bending = {{ channel = "shift.m" }}
torque = {{ channel = "shift.t" }}
{STEEL}
"""
MODULUS = math.pi * 50**3 / 32


def stresses(values, **options):
    return FakeRecords({"shift.s": (values, "MPa")}, **options)


def shaft_loads(bending, torque):
    return FakeRecords({"shift.m": (1e3 * bending, "N*m"), "shift.t": (torque, "kN*m")})


def vibration(seed, seconds):
    """A Gaussian stress of 100 ± 20 MPa at 20 Hz, and how often it passes its mean upwards."""
    noise = np.random.default_rng(seed).standard_normal(20 * seconds)
    wave = signal.sosfilt(signal.butter(4, [0.3, 1.5], "band", fs=20, output="sos"), noise)
    return 100 + 20 * wave / wave.std(), np.count_nonzero(np.diff(wave > 0)) / 2 / seconds


@pytest.mark.parametrize("together", [1, -1, 0])
def test_channels_recorded_together_keep_their_dependence(tmp_path, together):
    bending, torque = (
        1.6 + 0.4 * NOISE[0],
        1.6 + 0.4 * (together * NOISE[0] if together else NOISE[1]),
    )
    result, _ = ask(tmp_path, SHAFT, shaft_loads(bending, torque))
    stress = 1e6 * np.hypot(bending, torque) / MODULUS
    assert result["exact"]["failure_probability"] == pytest.approx(
        tail((350 - stress) / 28).mean(), 0.01
    )
    found = result["linearized"]["stress_mean"], result["linearized"]["stress_sd"]
    assert found == pytest.approx((stress.mean(), stress.std()), rel=1e-3)
    assert set(result["exact"]["shares"]) == {"strength", "bending + torque"}


def test_channels_given_a_law_keep_their_correlation(tmp_path):
    text = """[limit_state.g]
formula = "8 - a - b"
variables.a = { channel = "shift.a", law = "normal" }
variables.b = { channel = "shift.b", law = "normal" }
"""
    first, second = NOISE[0], NOISE[0] + NOISE[1]
    result, _ = ask(tmp_path, text, FakeRecords({"shift.a": (first, ""), "shift.b": (second, "")}))
    total = first + second
    assert result["exact"]["beta"] == pytest.approx((8 - total.mean()) / total.std())


def test_a_gauge_in_compression_counts_by_its_magnitude(tmp_path):
    values = -150 + 40 * NOISE[0]
    result, _ = ask(tmp_path, WELD, stresses(values))
    truth = tail((350 - np.abs(values)) / 28).mean()
    assert result["exact"]["failure_probability"] == pytest.approx(truth, rel=0.01)


def test_one_overload_in_a_long_record_is_not_thinned_away(tmp_path):
    values = 50 + 5 * NOISE[0]
    values[12_345] = 340
    result, warnings = ask(tmp_path, WELD, stresses(values))
    assert result["exact"]["failure_probability"] == pytest.approx(tail(10 / 28) / 60_000, 0.01)
    assert "record-ends.tail" in warnings


def test_a_record_that_never_reaches_a_fixed_strength_proves_only_as_much_as_its_length(tmp_path):
    text = '[part.weld]\nstress = { channel = "shift.s" }\nstrength = "350 MPa"\n'
    text += "required_reliability = 0.9999\n"
    records = stresses(100 + NOISE[0, :1000])
    result, _ = ask(tmp_path, text, records)
    assert result["exact"]["failure_probability_below"] == pytest.approx(math.log(10) / 1000)
    assert (result["over_record"]["failure_probability"], result["requirement_met"]) == (0, True)
    assert ask(tmp_path, text + "applications = 2", records)[0]["requirement_met"] is False


def test_a_service_time_is_bracketed_by_rices_formula(tmp_path):
    values, rate = vibration(3, 7200)
    result, warnings = ask(tmp_path, WELD + 'service_time = "1000 h"', stresses(values, rate=20))
    crossings = rate * 3.6e6
    peaks, service = result["peaks"], result["in_service"]
    worst = 100 + 20 * math.sqrt(2 * math.log(crossings))
    assert peaks["worst_in_service"] == pytest.approx(worst, rel=0.05)
    assert peaks["worst_recorded"] == pytest.approx(values.max(), rel=1e-3)
    truth = WEIGHTS @ -np.expm1(-crossings * np.exp(-(((250 + 28 * SCORES).clip(0) / 20) ** 2) / 2))
    assert truth / 5 < service["failure_probability"] < 5 * truth
    assert service["failure_probability_upper"] > truth
    assert (service["covers"], service["service_time"]) == ("service-time", 1000)
    assert "short-record" in warnings


def test_sampling_faster_does_not_raise_the_risk_in_service(tmp_path):
    values, _ = vibration(4, 900)
    text = WELD + 'service_time = "10 h"'
    slow, _ = ask(tmp_path, text, stresses(values, rate=20))
    # Held, not interpolated: straight lines between the samples would have a smaller sd.
    finer = np.repeat(values, 20)
    fast, warnings = ask(tmp_path, text, stresses(finer, rate=400, block=33_333))
    assert fast["in_service"]["beta"] == pytest.approx(slow["in_service"]["beta"], abs=0.02)
    assert "short-record" not in warnings


def test_a_load_that_repeats_exactly_is_not_extrapolated(tmp_path):
    values = 150 + 100 * np.sin(np.arange(4000) * np.pi / 10)
    result, _ = ask(tmp_path, WELD + 'service_time = "5000 h"', stresses(values))
    assert result["in_service"]["beta"] == pytest.approx(100 / 28, abs=0.01)


def test_a_recorded_overload_is_never_talked_down_by_the_fit(tmp_path):
    values, _ = vibration(5, 900)
    values[9000] = 300
    result, warnings = ask(tmp_path, WELD + 'service_time = "100 h"', stresses(values, rate=20))
    assert result["peaks"]["worst_in_service"] >= 300
    assert "irregular-peaks" in warnings


@pytest.mark.parametrize(
    ("records", "words"),
    [
        (stresses(100 + NOISE[0, :500], rate=None), "no time base"),
        (stresses(np.linspace(0, 200, 500)), "load peaks"),
        (stresses(np.full(500, 100.0)), "load peaks"),
        (FakeRecords({"shift.s": (NOISE[0], "um/m")}), "shift.s is in um/m"),
    ],
)
def test_records_that_cannot_answer_are_refused(tmp_path, records, words):
    with pytest.raises(InputError, match=words):
        ask(tmp_path, WELD + 'service_time = "10 h"', records)


def test_gauges_are_compared_sample_by_sample(tmp_path):
    bending = 1.5 + 0.3 * NOISE[0, :5000]
    records = shaft_loads(bending, np.ones(5000))
    records.channels["shift.top"] = (1.1e6 * bending / MODULUS, "MPa")
    gauges = ", ".join(f'{{ channel = "shift.top", at = "{at}" }}' for at in ("top", "bottom"))
    result, warnings = ask(tmp_path, f"{SHAFT}gauges = [{gauges}]", records)
    right, misplaced = result["gauges"]
    assert (right["difference"], right["correlation"]) == pytest.approx((1 / 11, 1))
    assert right["measured"] == pytest.approx(1.1 * np.array(right["calculated"]))
    assert misplaced["correlation"] == pytest.approx(-1)
    assert warnings.count("gauge-disagrees.part") == 1


def test_a_gauge_is_compared_with_stated_loads_by_its_moments(tmp_path):
    text = SHAFT.replace('{ channel = "shift.m" }', '{ mean = "1.5 kN*m", cv = 0.2 }')
    text = text.replace('torque = { channel = "shift.t" }', 'gauges = { channel = "shift.s" }')
    result, _ = ask(tmp_path, text, stresses(-1.5e6 / MODULUS * (1 + 0.2 * NOISE[0])))
    assert result["gauges"][0]["compared"] == "moments"
    assert result["gauges"][0]["difference"] < 0.005


def test_sections_under_one_recorded_load_fail_together(tmp_path):
    both = WELD + WELD.replace("weld", "twin") + '[structure.s]\nparts = ["weld", "twin"]\n'
    records = stresses(vibration(6, 600)[0], rate=20)
    result, _ = ask(tmp_path, both + 'shared = "strength"\nservice_time = "10 h"', records)
    alone, _ = ask(tmp_path, WELD + 'service_time = "10 h"', records)
    for key in ("exact", "in_service"):
        assert result[key]["beta"] == pytest.approx(alone[key]["beta"], abs=0.02)


def test_a_campaign_with_real_files_weights_modes_by_their_duty(write, tmp_path):
    modes = {"idle": 20 + 5 * NOISE[0, :3000], "work": 180 + 30 * NOISE[1, :1000]}
    for mode, values in modes.items():
        rows = "".join(f"{at / 10},{value:.6f}\n" for at, value in enumerate(values))
        write(f"{mode}.csv", f"time [s],s [MPa]\n{rows}")
    field = """[field.shift]
files = "*.csv"
labels = { path = "{mode}.csv" }
duty = { idle = 0.2, work = 0.8 }
"""
    campaign = write("campaign.toml", f'{field}{WELD}service_time = "1 h"')
    result = run(campaign, tmp_path / "workspace")["part"]["weld"]
    truth = 0.8 * tail((350 - modes["work"]) / 28).mean()
    assert result["exact"]["failure_probability"] == pytest.approx(truth, rel=0.01)
    assert result["peaks"]["observed_rates"][0] == pytest.approx(0.8 * 36, rel=0.01)
