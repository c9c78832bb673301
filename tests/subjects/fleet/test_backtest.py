"""The shared backtest on real wear records, judged by its own script.

The commands run in this process: a new one for each would spend a minute on imports.
"""

import runpy
import subprocess
from contextlib import chdir
from types import SimpleNamespace

from loadlife_flows.cli import execute
from tests.support import SHARED, needs_shared


@needs_shared
def test_remaining_lives_hold_on_real_records(capsys):
    report = []

    def run(command, cwd, **_):
        report.append(capsys.readouterr().out)
        with chdir(cwd):
            status = execute(command[command.index("run") :])
        return subprocess.CompletedProcess(command, status, *capsys.readouterr())

    script = runpy.run_path(str(SHARED / "backtest"))
    in_process = SimpleNamespace(**vars(subprocess) | {"run": run})
    script["backtest"].__globals__["subprocess"] = in_process
    assert script["backtest"](script["DEFAULT"]), "".join(report) + capsys.readouterr().out
