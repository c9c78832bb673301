"""Copies the channels of a Dewesoft file into the working folder, with `channels.json`.

`dewesoft` runs this as a script, with the file and the seconds that a call of the library may take.
"""

from __future__ import annotations

import ctypes
import faulthandler
import hashlib
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

_ROWS = 1 << 19
_LAST_NUMERIC_TYPE = 8


def export(record: str, patience_s: float) -> dict[str, Any]:
    import dwdatareader

    faulthandler.dump_traceback_later(patience_s, exit=True)
    channels, passed_over = [], []
    with dwdatareader.DWFile(record) as file:
        for number, channel in enumerate(file.values()):
            try:
                is_numeric = channel.data_type <= _LAST_NUMERIC_TYPE and channel.array_size == 1
                # A single value is a setting or a result, and no record.
                is_record = channel.channel_type != dwdatareader.DWChannelType.DW_CH_TYPE_SV
                if not is_numeric:
                    passed_over.append(channel.name)
                elif is_record and channel.number_of_samples > 0:
                    channels.append(_copy(channel, f"{number}.values", patience_s))
            except (dwdatareader.DWError, ValueError):
                # Above all CAN channels, which the library decodes only on Windows.
                passed_over.append(channel.name)
        start = file.info.start_store_time.isoformat()
    return {"start": start, "channels": channels, "passed_over": passed_over}


def _copy(channel: Any, name: str, patience_s: float) -> dict[str, Any]:
    """Times are kept where they are uneven, and under a name that channels with the same share."""
    import dwdatareader

    count, rate = channel.number_of_samples, channel.sample_rate
    first, digest = 0.0, hashlib.sha256()
    with Path(name).open("wb") as values_file, Path("times").open("wb") as times_file:
        for start in range(0, count, _ROWS):
            faulthandler.dump_traceback_later(patience_s, exit=True)
            values, times = np.empty((2, min(_ROWS, count - start)), "<f8")
            # The wrapper's own reading in pieces drops samples that share a time.
            status = dwdatareader.DLL.DWIGetScaledSamples(
                channel.dwFile.reader_handle, channel.index, ctypes.c_longlong(start),
                ctypes.c_longlong(len(values)), values.ctypes, times.ctypes,
            )  # fmt: skip
            if status:
                raise dwdatareader.DWError(status)
            values.tofile(values_file)
            times.tofile(times_file)
            digest.update(times.data)
            first = first if start else float(times[0])
    is_even = rate > 0 and abs((times[-1] - first) * rate - (count - 1)) < 0.5
    stamps = "" if is_even else Path("times").replace(f"{digest.hexdigest()}.times").name
    return {
        "name": channel.name, "long_name": channel.long_name, "unit": channel.unit, "count": count,
        "values": name, "times": stamps, "rate": rate, "first": first,
    }  # fmt: skip


if __name__ == "__main__":
    try:
        found = export(sys.argv[1], float(sys.argv[2]))
    except Exception as error:
        status = getattr(error, "status", None)
        found = {"failure": status.name if status else str(error)}
    Path("channels.json").write_text(json.dumps(found))
