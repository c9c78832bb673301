import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import SHARED, needs_shared

CASES = sorted(path.parent.name for path in SHARED.glob("cases/*/expected.toml"))


@needs_shared
@pytest.mark.parametrize("case", CASES)
def test_the_acceptance_case_passes(case):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [sys.executable, SHARED / "check", case],
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
