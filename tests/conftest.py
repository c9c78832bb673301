import locale
import os

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

import loadlife
from tests.support import ROOT

# Prefect sends telemetry unless told otherwise before it is imported.
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY"] = "false"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
# Hypothesis also draws the literals of whichever modules are loaded, so the order of the tests
# would change the examples in spite of the seed. It has no setting for this.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(autouse=True)
def _own_locale():
    """A vendor's library may set the process's locale, and with it the default encoding."""
    before = locale.setlocale(locale.LC_ALL)
    yield
    locale.setlocale(locale.LC_ALL, before)


@pytest.fixture
def write(tmp_path):
    """Write a text file under the test's folder, and return its path."""

    def write_file(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return write_file


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's results. Tests that use them share one worker: `xdist_group("demo")`."""
    return loadlife.run(ROOT / "data/demo/campaign.toml", tmp_path_factory.mktemp("demo"))
