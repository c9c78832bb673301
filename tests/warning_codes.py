"""`pytest --every-warning` fails unless each warning code is raised in a test and named by one."""

import re

import pytest

from loadlife.notices import Notice
from loadlife.texts import catalogue
from tests.support import ROOT

_RAISED = set()


def pytest_addoption(parser):
    parser.addoption("--every-warning", action="store_true", help=__doc__)


def pytest_configure(config):
    make = Notice.__init__

    def noted(self, *arguments, **keywords):
        make(self, *arguments, **keywords)
        _RAISED.add(self.code)

    Notice.__init__ = noted


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    _RAISED.update(getattr(node, "workeroutput", {}).get("raised", ()))


def pytest_sessionfinish(session):
    config = session.config
    if hasattr(config, "workeroutput"):
        config.workeroutput["raised"] = sorted(_RAISED)
    elif config.getoption("--every-warning") and (codes := untested(_RAISED)):
        config.get_terminal_writer().line(
            f"\nWarnings without a test: {', '.join(codes)}", red=True
        )
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


def untested(raised):
    codes = {key.split(".")[1] for key in catalogue() if key.startswith("warning.")}
    tests = "\n".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    return sorted(codes - (raised & set(re.findall(r"""(?<=["'\[ ])[a-z-]+(?=["'\].])""", tests))))
