import runpy
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from scipy import stats

from tests.support import ROOT

DEMO = ROOT / "data/demo"
TRUTH = SimpleNamespace(**runpy.run_path(str(DEMO / "simulate.py")))
RECORDED = list(TRUTH.HEAVINESS)[: TRUTH.RECORDED]

pytestmark = pytest.mark.xdist_group("demo")


def test_the_records_are_the_scripts_and_say_that_they_are_simulated(tmp_path):
    TRUTH.simulate(tmp_path)
    written = {path.relative_to(tmp_path): path.read_text() for path in tmp_path.rglob("*.csv")}
    assert written == {path.relative_to(DEMO): path.read_text() for path in DEMO.rglob("*.csv")}
    assert all(text.startswith("# Simulated") for text in written.values())
    assert sum(map(len, written.values())) < 3_000_000


@pytest.mark.parametrize(
    ("name", "law", "cv"),
    [
        ("bronze", TRUTH.BRONZE_MM_PER_H, TRUTH.BRONZE_CV),
        ("polymer", TRUTH.POLYMER_UM_PER_KCYCLE, TRUTH.POLYMER_CV),
    ],
)
def test_the_benches_recover_their_laws(demo, name, law, cv):
    bench = demo["bench"][name]
    for level in bench["levels"]:
        found = polyval(level["load"], bench["mean_rate"]["coefficients"])
        error = cv / np.sqrt(level["specimens"])
        assert found == pytest.approx(polyval(level["load"], law), rel=2.5 * error)


def test_each_machines_life_is_recovered(demo):
    machines = demo["hinge"]["column"]["by_machine"]["machines"]
    allowance = TRUTH.CLEARANCE_LIMIT_MM - TRUTH.NEW_CLEARANCE_MM
    assert list(machines) == RECORDED
    for name, machine in machines.items():
        rate = TRUTH.column_rate_mm_per_machine_hour(TRUTH.HEAVINESS[name])
        life = allowance / stats.norm(rate, TRUTH.BRONZE_CV * rate).ppf(0.9)
        # Twenty specimens fix this life to about 5 %.
        assert machine["gamma_life"]["90"]["machine_hours"] == pytest.approx(life, rel=0.1)
        assert machine["gamma_life"]["90"]["machine_hours_lower"] < life


def test_the_moving_share_is_recovered(demo):
    share = demo["hinge"]["column"]["clock"]["moving_share"]
    assert share == pytest.approx(TRUTH.WORKING_SHARE * 0.85, rel=0.01)


def test_the_demo_meets_its_requirements_and_has_every_kind_of_answer(demo):
    assert demo["hinge"]["column"]["requirement_met"]
    for kind in ("part", "rope", "structure", "fatigue", "fleet", "replacements"):
        assert demo[kind], kind
