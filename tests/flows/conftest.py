import json
import os
from typing import NamedTuple

import pytest

from benchmarks.operation_rig import write_campaign
from loadlife_flows.cli import execute


class Done(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def command(capsys):
    """Run a command line in this process. Prefect is only ever run in a process of its own."""

    def run(*arguments):
        capsys.readouterr()
        status = execute([str(word) for word in arguments])
        return Done(status, *capsys.readouterr())

    return run


@pytest.fixture
def campaign(tmp_path):
    """A bench, three field files, a hinge with a requirement that is met, and a weld."""
    return write_campaign(tmp_path / "project")


@pytest.fixture
def workspace(campaign):
    return campaign.parent / ".loadlife" / "campaign"


@pytest.fixture
def stated(write):
    """A campaign without records, which runs in a moment."""
    return write(
        "stated/campaign.toml",
        """
[bench.bronze.law]
mean_rate = [0, 1e-5]
rate_variance = [1e-10]
rate_unit = "mm/h"
tested_loads = ["5 MPa", "40 MPa"]
load_unit = "MPa"

[hinge.pivot]
bench = "bronze"
load = "20 MPa"
wear_limit = "1 mm"
service_life = "4000 h"
required_gamma = 90
""",
    )


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """For a child process: a home and a folder for temporary files that nobody else uses."""
    home, scratch = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("scratch")
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    return inherited | {
        "HOME": str(home),
        "USERPROFILE": str(home),
        "LOADLIFE_HOME": str(home / "loadlife"),
        "TMPDIR": str(scratch),
        "PYTHONUTF8": "1",
    }
