"""A mechanism's channels among a field table's own: in formulas, labels and exports."""

import numpy as np
import pytest

from loadlife.errors import InputError
from loadlife.subjects.field.step.samples import sample_rows
from loadlife.subjects.step import Context
from tests.subjects.field.rig import analyse, write_csv

MASS = np.tile([100.0, 900.0], 50)
CHANNELS = "channel.mass = 'mass'\nchannel.length = 'length'\n"
# A level boom of 2 m on an upright cylinder at its middle, which carries twice the load.
BOOM = """
[mechanism.boom]
field = 'f'
unit = 'mm'
load = { at = 'tip', direction = 'vertical', mass = 'mass' }
points = { foot = [0, 0], eye = [1000, 0], tip = [2000, 0], base = [1000, -800] }
body.frame = { points = ['foot', 'base'], fixed = true }
body.arm = { points = ['foot', 'eye', 'tip'] }
cylinder.lift = { ends = ['base', 'eye'], length = 'length' }
"""
LIFT_KN = 2 * MASS * 9.80665e-3


@pytest.fixture
def folder(tmp_path):
    columns = {"time [s]": np.arange(100), "mass [kg]": MASS, "length [mm]": np.full(100, 800)}
    write_csv(tmp_path / "a.csv", columns)
    return tmp_path


def test_formulas_and_labels_use_them_and_an_export_lists_them(folder):
    stated = (
        "channel.x.formula = 'boom.lift_force / 2'\n"
        "labels.phase = { when.heavy = 'boom.lift_force > k', constants.k = '10 kN' }\n"
    )
    found = analyse(folder, CHANNELS + stated + BOOM)
    assert found.samples("x")[0] == pytest.approx(LIFT_KN / 2)
    assert found.channel("mass").by_label("phase")["heavy"].mean == 900
    assert "boom.lift_force" not in found.field["channels"]
    assert found.channel("boom.lift_force").maximum == pytest.approx(LIFT_KN.max())
    context: Context = found.plan.contexts[0]
    (block,) = sample_rows(context.table(context.reference), context)
    assert block["boom.lift_force"].to_numpy() == pytest.approx(LIFT_KN)
    assert block["phase"].to_pylist()[:2] == ["other", "heavy"]
    assert not [name for name in block.column_names if "._" in name]


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        (CHANNELS + "channel.x.formula = 'boom.lift_forse'", "Did you mean 'boom.lift_force'"),
        ("channel.length = 'length'\nchannel.mass.formula = 'boom.load_mass'", "mass"),
    ],
)
def test_an_unknown_channel_and_a_circle_are_refused(folder, stated, cause):
    with pytest.raises(InputError, match=cause):
        analyse(folder, stated + BOOM)
