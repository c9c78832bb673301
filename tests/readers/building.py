"""Small files in the loggers' formats, built from the formats' descriptions."""

import struct

import numpy as np


def counted(text, letter="H"):
    raw = text if isinstance(text, bytes) else text.encode("cp1252")
    return struct.pack(f"<{letter}", len(raw)) + raw


def catman_channel(
    name, unit, values, width=8, step_ms=10.0, days=45000.5, formula="", content=0, analysis=0
):
    """Its header and its samples."""
    values = np.asarray(values, float)
    extended = struct.pack("<dd124xB3xB3x", days, step_ms, {8: 0, 4: 1, 2: 2}[width], analysis)
    header = struct.pack("<hI", 1, len(values)) + counted(name) + counted(unit) + counted("")
    header += struct.pack("<hHd", content, 8, days) + counted(extended, "I")
    header += struct.pack("<BBB2dh", 0, 0, 2, 0.0, 1.0, 0) + counted(formula)
    if width > 2:
        return header, values.astype(f"<f{width}").tobytes()
    low, high = values.min(), values.max()
    counts = np.round((values - low) / (high - low or 1) * 32767)
    return header, struct.pack("<dd", low, high) + counts.astype("<u2").tobytes()


def catman(*channels, version=5012):
    sensor = counted(b" " * 68, "I") if version >= 5012 else b""
    rest = counted("A comment") + 32 * counted(" ") + struct.pack("<Hi", len(channels), 0)
    rest += bytes(4 * len(channels) + 4) + b"".join(header + sensor for header, _ in channels)
    samples = b"".join(data for _, data in channels)
    return struct.pack("<HI", version, 6 + len(rest) + 10) + rest + bytes(10) + samples


def key(name, *fields, version=1):
    body = b",".join(it if isinstance(it, bytes) else str(it).encode("cp1252") for it in fields)
    return b"|%b,%d,%d,%b;" % (name.encode(), version, len(body), body)


IMC_TYPES = {"u1": 1, "i1": 2, "u2": 3, "i2": 4, "u4": 5, "i4": 6, "f4": 7, "f8": 8, "u6": 13}


def imc_field(kind=1, dx=0.01, x_unit="s", trigger=(14, 3, 2025, 10, 0, 0.0)):
    axis = key("CD", dx, 1, len(x_unit), x_unit, 0, 0, 0, 0.0, 1, version=2)
    return key("CG", 1 + (kind > 1), kind, 1 + (kind > 1)) + axis + key("NT", *trigger)


def imc_component(
    name, unit, dtype, size, *, at=0, scale=None, reference=1, index=1, layout=(0, 1, 0), ring=None,
    x0=0.0, events=b"",
):  # fmt: skip
    """`layout` is the offset, the run and the gap; `ring` the first byte and the filled bytes."""
    width = int(dtype[1:])
    keys = key("CC", index, 1) + key(
        "CP", reference, width, IMC_TYPES[dtype], 8 * width, 0, *layout
    )
    keys += key("Cb", 1, 0, reference, 1, at, size, *(ring or (0, size)), 1, x0, 0.0, "")
    keys += key("CR", int(bool(scale)), *(scale or (0.0, 0.0)), 1, len(unit), unit) + events
    return keys + (key("CN", 0, 0, 0, len(name), name, 0, "") if name else b"")


def imc2(keys, samples, is_closed=True):
    return b"|CF,2,1,1;" + key("CK", 1, int(is_closed)) + b"\r\n" + keys + key("CS", 1, samples)


def imc3_channel(index, name, unit, dtype, scale=(1.0, 0.0), dx=0.01, size=None, times=None):
    """With its `size` it describes samples that were written whole."""
    combination = 2 if times else 1
    record = b"|CC1" + struct.pack("<IddIIBBBx", index, dx, 0, 0, 0, 0, 1, combination)
    record += counted("s") + b"|CM1" + struct.pack("<B3xdd", IMC_TYPES[dtype], *scale)
    record += counted(unit)
    if times:
        record += b"|CM1" + struct.pack("<B3xdd", IMC_TYPES[times], 1e-3, 0) + counted("s")
    if size is not None:
        record += b"|CH1" + struct.pack("<IdQQQ", 0, 86400.0, size, size, 0)
    return record + b"|CN1\0" + counted(name) + counted("")


def imc3(channels, *, whole=None, chunks=()):
    """`whole` is all samples end to end; `chunks` are mappings from a channel to some bytes."""
    data = b"|imc3,1;|CB1" + struct.pack("<II4BhHHH", 7, 9, 0, 0, 0, 0, 0, 0, 1, 0)
    data += b"|CL1" + struct.pack("<HH", 1252, 1033) + b"|CO1" + counted("test") + counted("")
    described = b"|CA1" + struct.pack("<5I", 0, len(channels), len(channels), 0, 0)
    described += b"".join(channels)
    if whole is None:
        data += described + b"|RR1|RT1" + struct.pack("<IQ", len(channels), 86400 * 10**9)
        data += b"".join(struct.pack("<dIi", 0, n + 1, 0) for n in range(len(channels)))
        for chunk in chunks:
            heads = b"".join(struct.pack("<II", index, len(it)) for index, it in chunk.items())
            head = b"|RC5" + struct.pack("<I", len(chunk)) + heads
            data += head + b"".join(chunk.values()) + b"|Ri1" + struct.pack("<II", 0, 1) + head
    else:
        data += b"|RR1|RN1" + whole
    trailer = b"|CJ1" + struct.pack("<IQIII", 7, len(data), 9, 32, 0) + b"|CE1"
    return data + b"|RE1" + (b"" if whole is None else described) + trailer


def uff58(
    name, values, *, unit="N", step=0.01, times=None, double=False, order=None, function=1, node=1,
    x_unit="s", count=None, time_type=None,
):  # fmt: skip
    """Binary if a byte `order` is given."""
    is_even, count = times is None, len(values) if count is None else count
    header = [
        name, "NONE", "14-Mar-25 10:00:00", "NONE", "NONE",
        f"{function:5}{0:10}{0:5}{0:10} {'pin':10}{node:10}{3:4} {'NONE':10}{0:10}{0:4}",
        f"{4 if double else 2:10}{count:10}{int(is_even):10}"
        f"{0:13.5E}{step * is_even:13.5E}{0:13.5E}",
        f"{17 if x_unit != 'Hz' else 18:10}{0:5}{0:5}{0:5} {'NONE':20} {x_unit:20}",
        f"{13:10}{0:5}{0:5}{0:5} {'NONE':20} {unit:20}",
        *2 * [f"{0:10}{0:5}{0:5}{0:5} {'NONE':20} {'NONE':20}"],
    ]  # fmt: skip
    columns = [values] if is_even else [times, values]
    if order:
        types = [time_type or ("f8" if double else "f4"), "f8" if double else "f4"][-len(columns) :]
        body = np.rec.fromarrays(columns, formats=[order + it for it in types]).tobytes()
        tag = f"    58b{1 + (order == '>'):6}{2:6}{11:12}{len(body):12}{0:6}{0:6}{0:12}{0:12}"
    else:
        forms = ["13.5E", "20.12E" if double else "13.5E"][-len(columns) :]
        cells = [
            format(v, f)
            for row in zip(*columns, strict=True)
            for v, f in zip(row, forms, strict=True)
        ]
        across = 4 if double else 6
        lines = ("".join(cells[at : at + across]) + "\n" for at in range(0, len(cells), across))
        body, tag = "".join(lines).encode(), "    58"
    return "\n".join(["    -1", tag, *header, ""]).encode() + body + b"    -1\n"


def matlab73(path, variables):
    """Arrays, mappings as structs, lists as cells and texts, laid out as MATLAB does."""
    import h5py

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, item in value.items():
                put(node, field, item)
        elif isinstance(value, list):
            cells = group.file.require_group("#refs#")
            links = [[put(cells, f"{name}{n}", item).ref] for n, item in enumerate(value)]
            node, kind = group.create_dataset(name, data=links, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], np.uint16)
            node, kind = group.create_dataset(name, data=codes), "char"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    return path
