"""The folder that holds a campaign's store, its history and its latest report."""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from loadlife import layout
from loadlife.errors import InputError
from loadlife.store.files import PARTIAL_SUFFIX, write_durably
from loadlife.store.lock import exclusive

FORMAT = 1
_LOCK = ".loadlife-lock"
_SERVE_LOCK = ".loadlife-serve-lock"
_OTHER_FOLDER = "Choose another folder with --workspace, or with `workspace` in the campaign file."


class Workspace:
    """It may share its folder with the user's files: only `layout.OWN_NAMES` are ever touched."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.report = root / layout.REPORT
        self._stored_before: set[str] = set()

    @property
    def exists(self) -> bool:
        return (self.root / layout.MARKER).is_file()

    def refuse_newer_format(self) -> None:
        try:
            found = json.loads((self.root / layout.MARKER).read_bytes())["format"]
        except (FileNotFoundError, ValueError, LookupError, TypeError):
            return
        if found != FORMAT:
            raise InputError(
                f"this workspace has format {found}, and this loadlife knows only format {FORMAT}",
                f"A newer loadlife wrote it: upgrade. {_OTHER_FOLDER}",
                str(self.root),
            )

    def prepare(self) -> None:
        """Enough for adding whole files to the store, which needs no lock."""
        self._make_folder()
        self.refuse_newer_format()
        if not self.exists:
            write_durably(self.root / layout.MARKER, json.dumps({"format": FORMAT}).encode())

    @contextmanager
    def writing(self, on_wait: Callable[[], None]) -> Iterator[None]:
        """Be the only writer. Bad input leaves the store as it was.

        After any other failure the whole files that were stored remain, to be used again.
        """
        self._make_folder()
        with exclusive(self.root / _LOCK, on_wait):
            self.prepare()
            self._stored_before = self._sweep()
            try:
                yield
            except InputError:
                self.undo()
                raise

    @contextmanager
    def served(self) -> Iterator[None]:
        """Be the only one that runs this workspace's campaign on a schedule."""

        def refuse() -> None:
            fix = "Stop that one first, or give this campaign a workspace of its own."
            raise InputError("this workspace is being served already", fix, str(self.root))

        self._make_folder()
        self.refuse_newer_format()
        with exclusive(self.root / _SERVE_LOCK, refuse):
            yield

    def undo(self) -> None:
        """Take back what was stored since `writing` began. Until its commit, a run only adds."""
        for path in sorted(set(self._stored()) - self._stored_before, reverse=True):
            _remove(Path(path))

    def _make_folder(self) -> None:
        if any(folder.is_file() for folder in (self.root, *self.root.parents)):
            raise InputError("the workspace is a file, not a folder", _OTHER_FOLDER, str(self.root))
        taken = [name for name in layout.OWN_NAMES if (self.root / name).exists()]
        # Copying with `*`, or through a tool that skips dot files, loses the marker.
        if taken and not self.exists and not any(self.root.glob(f"{layout.HISTORY}/*/run.json")):
            raise InputError(
                f"the workspace already holds {', '.join(taken)}, which a run would overwrite",
                f"Move them away. {_OTHER_FOLDER}",
                str(self.root),
            )
        self.root.mkdir(parents=True, exist_ok=True)

    def _stored(self) -> Iterator[str]:
        for folder, _, files in os.walk(self.root / layout.STORE):
            yield folder
            yield from (f"{folder}{os.sep}{name}" for name in files)

    def _sweep(self) -> set[str]:
        """Remove what a killed writer left half written, and list the rest of the store."""
        stored = set(self._stored())
        partial = {path for path in stored if path.endswith(PARTIAL_SUFFIX)}
        leftovers = [*map(Path, partial), *self.root.glob(f"{layout.HISTORY}/.*{PARTIAL_SUFFIX}")]
        for name in (*layout.OUTPUTS, layout.MARKER):
            leftovers += self.root.glob(f".{name}.*{PARTIAL_SUFFIX}")
        for path in leftovers:
            _remove(path)
        return stored - partial


def _remove(path: Path) -> None:
    # Tidying up must not hide the error that led to it; what remains is harmless.
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
