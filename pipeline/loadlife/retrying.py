"""Which failures pass, such as a network share that drops for a moment."""

from __future__ import annotations

import errno
import sys
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

RETRY_DELAYS_S = (0.5, 2.0, 8.0)
NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_LASTING = (*NO_SPACE, errno.EROFS, errno.EACCES, errno.EPERM, errno.ENAMETOOLONG, errno.ENOTDIR)
_WINDOWS_BUSY = (5, 32, 33)


def is_held(error: BaseException) -> bool:
    """Windows reports a file that another program has open, as a virus scanner does, as "denied".

    Python's `open` goes through the C library, which leaves only the errno.
    """
    is_denied = sys.platform == "win32" and getattr(error, "errno", None) == errno.EACCES
    return is_denied or getattr(error, "winerror", None) in _WINDOWS_BUSY


def may_pass(error: BaseException) -> bool:
    return isinstance(error, OSError) and (error.errno not in _LASTING or is_held(error))


def retried(work: Callable[[], Result], passes: Callable[[OSError], bool] = may_pass) -> Result:
    for delay in RETRY_DELAYS_S:
        try:
            return work()
        except OSError as error:
            if not passes(error):
                raise
        time.sleep(delay)
    return work()


def when_free(opening: Callable[[], Result]) -> Result:
    """Open a file, waiting a while for another program to let go of it."""
    return retried(opening, is_held)
