import numpy as np
import pytest

from loadlife.subjects.bench.maths.paths import WearPath

PATHS = [WearPath(), *(WearPath(shape, 1.7, 0.4) for shape in ("power", "growing", "layer"))]


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.shape)
def test_a_path_has_its_inverse_and_its_slope(path):
    runs = np.array([0.01, 0.3, 0.5, 2.0])
    wear = path.wear(runs)
    assert path.run_to(wear) == pytest.approx(runs)
    slopes = (path.wear(runs + 1e-7) - wear) / 1e-7
    assert path.steepness(wear) == pytest.approx(slopes, rel=1e-4)


def test_bend_and_depth_mean_what_is_said():
    assert WearPath("power", 2.0, 0.4).wear([0.4, 0.8]) == pytest.approx([0.4, 1.6])
    assert WearPath("growing", 3.0, 0.4).steepness([0, 0.4]) == pytest.approx([1, 3])
    assert WearPath("layer", 3.0, 0.35).run_to(1.2) == pytest.approx(0.35 + 0.85 / 3)
