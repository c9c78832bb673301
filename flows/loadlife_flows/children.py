"""Child processes that cannot outlive their parent.

The parent holds the writing end of the child's standard input. However the parent ends, the
operating system closes that pipe, and the child sees it. This needs no signal, so it holds on
Windows too.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

GRACE_S = 10


def start_child(module: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    # -P: a user's own prefect.py or numpy.py in the working folder must not be imported.
    command = [sys.executable, "-P", "-m", module, *arguments]
    # A terminal sends Ctrl-C to a whole group of processes, and uvicorn would act on it by itself.
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["start_new_session"] = True
    return subprocess.Popen(command, stdin=subprocess.PIPE, **options)


def stop_child(child: subprocess.Popen[bytes]) -> None:
    if child.stdin:
        child.stdin.close()
    try:
        child.wait(GRACE_S)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()


def end_with_parent(last_act: Callable[[], None] = lambda: None) -> None:
    """Call this first in the child. Ctrl-C is left to the parent, which stops things in order."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows a pending read of standard input itself would block the loading of libraries.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(lifeline, 1)
        try:
            last_act()
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
