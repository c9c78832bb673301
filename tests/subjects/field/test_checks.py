"""The checks on field records, through whole campaigns of the slips benchmark."""

import pytest

from benchmarks.slips import records  # noqa: F401
from benchmarks.slips.trial import SCENARIOS

BY_NAME = {each.change.__name__: each for each in SCENARIOS}


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("noisy_ceiling", "clipping"),
        ("parked", "mixed-conditions"),
        ("interval_means", "mixed-conditions"),
        ("turns_under_load", "mixed-conditions"),
        ("only_noise", "channels-disagree"),
        ("gain_halved", "channels-disagree"),
        ("cable_breaks", "channels-disagree"),
        ("slowly_peels", "channels-disagree"),
        ("soft_saturation", "channels-disagree"),
        ("impacts_called_spikes", "edit-decides"),
        ("overload_dropped", "edit-decides"),
        ("heavy_mode_without_share", "edit-decides"),
    ],
)
def test_a_slip_leaves_the_requirement_unproven(name, code):
    assert BY_NAME[name].run(0) == ("unproven", [code])


@pytest.mark.parametrize(
    "name", ["coarse_logger", "other_sensors", "planned_cycle", "backed_edits", "second_gauge"]
)
def test_a_sound_record_stays_met(name):
    assert BY_NAME[name].run(0) == ("met", [])
