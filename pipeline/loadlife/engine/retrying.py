"""Which failures pass, such as a network share that drops for a moment."""

from __future__ import annotations

import errno
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

RETRY_DELAYS_S = (0.5, 2.0, 8.0)
NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_LASTING = (*NO_SPACE, errno.EROFS, errno.EACCES, errno.EPERM, errno.ENAMETOOLONG, errno.ENOTDIR)
# Windows reports a file that another program has open, as a virus scanner does, as "denied".
_WINDOWS_BUSY = (5, 32, 33)


def may_pass(error: BaseException) -> bool:
    if not isinstance(error, OSError):
        return False
    return error.errno not in _LASTING or getattr(error, "winerror", None) in _WINDOWS_BUSY


def retried(work: Callable[[], Result]) -> Result:
    for delay in RETRY_DELAYS_S:
        try:
            return work()
        except OSError as error:
            if not may_pass(error):
                raise
        time.sleep(delay)
    return work()
