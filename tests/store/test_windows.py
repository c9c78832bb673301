"""What differs on Windows. Where it can, each test runs on every system."""

import errno
import os
import shutil
import sys
import time
from pathlib import Path

import pytest

import loadlife
from loadlife import retrying
from loadlife.readers import open_source
from loadlife.store import files
from loadlife.store.manifest import Stamp
from tests.support import ROOT


@pytest.mark.parametrize("in_place", [True, False])
def test_a_record_replaced_with_its_size_and_date_has_another_stamp(write, in_place):
    path = write("a.csv", "1,2\n")
    before, status = Stamp.of(path), path.stat()
    assert Stamp.of(path) == before
    time.sleep(0.05)  # Longer than a tick of the file system's clock.
    write("a.csv" if in_place else "b.csv", "3,4\n").replace(path)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert Stamp.of(path) != before


@pytest.mark.parametrize("use", [open_source, files.content_hash])
def test_a_record_that_another_program_holds_is_tried_again(write, monkeypatch, use):
    path, opening, refusals = write("a.csv", "t,F\n1,2\n2,3\n"), Path.open, []
    use(path)

    def held(self, *arguments, **keywords):
        if self == path and len(refusals) < 2:
            refusals.append(PermissionError(errno.EACCES, "Permission denied"))
            raise refusals[-1]
        return opening(self, *arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(retrying, "RETRY_DELAYS_S", (0, 0, 0))
        patch.setattr(sys, "platform", "win32")
        patch.setattr(Path, "open", held)
        assert use(path)
    assert len(refusals) == 2


def test_every_path_of_a_workspace_fits_under_a_folder_of_130_characters(tmp_path, monkeypatch):
    written, renaming = [], Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda self, to: written.append(self) or renaming(self, to)
    )
    folder = shutil.copytree(ROOT / "data/tutorial", tmp_path / "tutorial")
    loadlife.run(folder, folder / ".loadlife/campaign")
    paths = [*written, *folder.rglob("*")]
    assert len(written) > 3
    assert max(len(str(path.relative_to(folder))) for path in paths if folder in path.parents) < 129
