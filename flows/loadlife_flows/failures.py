"""What the user is told when a command cannot finish, and its exit status."""

from __future__ import annotations

import errno
import os
import re
import sys
import traceback
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

from loadlife.error_texts import in_language
from loadlife.errors import InputError
from loadlife.retrying import NO_SPACE
from loadlife.texts import Language
from loadlife_flows.terminal import tell

MOST_PROBLEMS_SHOWN = 100
_DENIED = (errno.EACCES, errno.EPERM, errno.EROFS)


class Status(IntEnum):
    DONE = 0
    OUR_FAULT = 1
    BAD_INPUT = 2
    UNMET = 3
    INTERRUPTED = 130


def language_of(campaign: Path) -> Language:
    """Read from the text, since the campaign may be too broken to load."""
    from loadlife.campaign.document import read_text

    with suppress(InputError, OSError):
        text = read_text(campaign / "campaign.toml" if campaign.is_dir() else campaign)
        if re.search(r"""(?m)^\s*language\s*=\s*\W?ru\b""", text):
            return "ru"
    return "en"


def explain(error: BaseException, language: Language = "en") -> list[str] | None:
    """Plain words for a failure that the user can mend; None for a fault of ours."""
    if isinstance(error, InputError):
        lines = [str(in_language(it, language)) for it in error.problems[:MOST_PROBLEMS_SHOWN]]
        hidden = len(error.problems) - len(lines)
        return [*lines, f"… and {hidden} more."] if hidden else lines
    if isinstance(error, MemoryError):
        return ["the machine ran out of memory. Close other programs and run again."]
    if not isinstance(error, OSError):
        return None
    # A failed rename names its target second, and that is the file the user knows.
    path = error.filename2 or error.filename
    place = f"{path}: " if path else ""
    if error.errno in NO_SPACE:
        return [
            f"{place}the disk is full. Free some space (`loadlife prune` may help) or choose "
            "another --workspace, and run again. Earlier results are intact."
        ]
    if error.errno in _DENIED:
        return [
            f"{place}cannot be used: {error.strerror}. If another program has it open, close it; "
            "otherwise change its permissions, or choose another --workspace."
        ]
    return [f"{place}{error.strerror or error}. Check the path and the drive, and run again."]


def report_failure(error: BaseException, campaign: Path | None = None) -> Status:
    if isinstance(error, KeyboardInterrupt):
        tell("Stopped. Earlier results are intact; run again to go on.")
        return Status.INTERRUPTED
    if isinstance(error, BrokenPipeError):
        # The reader, such as `head`, has had enough; Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Status.DONE
    language = language_of(campaign) if campaign else "en"
    if lines := explain(error, language):
        for line in lines:
            tell(f"{'ошибка' if language == 'ru' else 'error'}: {line}", "red")
        return Status.BAD_INPUT
    tell("".join(traceback.format_exception(error)))
    tell("This is a fault in loadlife, not in your input. Please report it with the text above.")
    return Status.OUR_FAULT
