"""Run the command from a copy of the source that a test has changed."""

import os
import shutil
import subprocess
import sys

from tests.support import ROOT


class SourceCopy:
    def __init__(self, folder):
        self.package = folder / "source/loadlife"
        # With their caches and times, so that nothing is compiled again.
        shutil.copytree(ROOT / "pipeline/loadlife", self.package)

    def change(self, name, old, new):
        path = self.package / name
        assert old in path.read_text("utf-8")
        path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")

    def python(self, *arguments):
        paths = os.pathsep.join([str(self.package.parent), str(ROOT / "flows")])
        done = subprocess.run(
            [sys.executable, "-P", *map(str, arguments)],
            env=os.environ | {"PYTHONPATH": paths},
            capture_output=True,
            encoding="utf-8",
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def command(self, *arguments):
        return self.python("-m", "loadlife_flows", *arguments)
