"""Telling a file's format from its first bytes, and opening it."""

from __future__ import annotations

import importlib
import re
from pathlib import Path

from loadlife.errors import InputError, located
from loadlife.readers.content import Content
from loadlife.readers.options import Format, ReadOptions
from loadlife.readers.source import Source
from loadlife.retrying import when_free

# Imported on demand: each reader loads a library of its own.
_READERS: dict[Format, str] = {
    "text": "text.delimited.TextSource",
    "catman": "text.catman.CatmanSource",
    "toa5": "text.toa5.Toa5Source",
    "lvm": "lvm.LvmSource",
    "tdms": "tdms.TdmsSource",
    "rpc3": "rpc3.Rpc3Source",
    "matlab": "matlab.MatlabSource",
    "catman-bin": "catman.CatmanBinarySource",
    "imc": "imc.source.ImcSource",
    "uff": "uff.UffSource",
    "hdf5": "hdf5.Hdf5Source",
    "dewesoft": "dewesoft.DewesoftSource",
    "mdf": "mdf.MdfSource",
    "candump": "can_logs.CandumpSource",
    "asc": "can_logs.AscSource",
    "blf": "can_logs.BlfSource",
    "parquet": "parquet.ParquetSource",
    "spreadsheet": "spreadsheet.SheetSource",
}
_SIGNATURES: dict[Format, bytes] = {
    "catman": rb'\s*"?HBM_CATMAN_DATAFILE',
    "toa5": rb'\s*"?TOA5"?[,;\t]',
    "lvm": rb'\s*"?LabVIEW Measurement',
    "tdms": rb"TDSm",
    "rpc3": rb"FORMAT[\0 ]{26}",
    "matlab": rb"MATLAB (5\.0|7\.3) MAT-file",
    "catman-bin": rb"[\x88-\x9f]\x13(?s:...)[\0-\x07]",
    "imc": rb"\|CF,\d|\|imc3,",
    # The last part tells it from a column of whole numbers that starts with -1.
    "uff": rb"\s*-1 *(\r\n?|\n) *\d{2,4}(b | *[\r\n])(?s:.{0,1000}?)([A-Za-z]{2}|\d +[-\d])",
    # The signature may follow a block that the writer keeps for itself.
    "hdf5": rb"(?s:.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n",
    "dewesoft": rb"MULTI_STREAM_FILE",
    "mdf": rb"MDF {5}|UnFinMF ",
    "candump": rb"(?m:\s*#.*$){0,20}\s*(\([\d. :-]+\)\s+)?[A-Za-z][\w.-]*\s+([RT]X +\S +\S +)?"
    rb"([\dA-Fa-f]{3}|[\dA-Fa-f]{8})(#|\s+\[\d+\])",
    "asc": rb"(?s:.{0,100}?)base\W+(hex|dec)\W+timestamps\W+(absolute|relative)",
    "blf": rb"LOGG[\x48-\xff]\0\0\0",
    "parquet": rb"PAR1[\x00-\x1f]",
    "spreadsheet": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
}
_AS_CSV = "Save the table as CSV or xlsx."
_UNPACK = "Unpack it, or pack the record with zip or gzip."
_FOREIGN_SIGNATURES = {
    rb'"TOB[123]"': ("a Campbell binary table", "Convert it to TOA5 with CardConvert."),
    rb";\$FILEVERSION=": ("a PEAK trace of CAN frames", "Convert it to ASC with PEAK-Converter."),
    rb"TDSh": ("the index of a TDMS file", "Give the .tdms file itself."),
    rb"%PDF-": ("a PDF document", _AS_CSV),
    rb"\s*<(?:\?xml|!DOCTYPE|html|HTML|table)": ("an XML or HTML document", _AS_CSV),
    rb"\{\\rtf": ("an RTF document", _AS_CSV),
    rb'\s*\[?\s*\{\s*"': ("a JSON document", _AS_CSV),
    rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|\x1f\x8b|.{257}ustar": (
        "an archive of a kind that is not read",
        _UNPACK,
    ),
    rb"version https://git-lfs": ("a Git LFS pointer", "Fetch the record with git lfs pull."),
}
_FOREIGN_SUFFIXES = {
    ".bin": (
        "a binary file of an unknown format",
        "If it is catman's, save it there in the standard format, or export it as ASCII.",
    ),
    ".sie": ("a SoMat file", "In InField or nCode, export it as RPC-III or text."),
    ".s3t": ("an nCode file", "In nCode, export it as RPC-III or text."),
}
# Formats whose older or packed files have no signature.
_SUFFIXES: dict[str, Format] = {".mat": "matlab", ".dxd": "dewesoft", ".d7d": "dewesoft"}
_CONTROL_BYTES = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])


def open_source(path: Path | str, options: ReadOptions | None = None, name: str = "") -> Source:
    """Open a record of any format. Messages call it `name`, or else by its file's name."""
    path, options = Path(path), options or ReadOptions()
    name = name or path.name
    is_packed_dewesoft = path.suffix.lower() in (".dxz", ".d7z")
    with located(name):
        try:
            content = when_free(
                lambda: Content(path, options.member, unpack=not is_packed_dewesoft)
            )
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
            cause = f"the file cannot be opened: {error.strerror}"
            raise InputError(cause, "Check its path, and that no program has locked it.") from None
        if not content.head:
            raise InputError("the file is empty", "Remove it, or copy it again from its source.")
        format_ = "dewesoft" if is_packed_dewesoft else options.format or _detect(content, options)
        module, _, reader = _READERS[format_].rpartition(".")
        opener = getattr(importlib.import_module(f"loadlife.readers.{module}"), reader)
        source: Source = opener(content, options, name)
        return source


def _detect(content: Content, options: ReadOptions) -> Format:
    head = content.head[:4096]
    for format_, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return format_
    if wide := content.wide(options.encoding):
        head = head.decode(wide, "replace").encode()
    head = head.removeprefix(b"\xef\xbb\xbf")
    for format_ in ("catman", "toa5", "lvm", "uff", "candump", "asc"):
        if re.match(_SIGNATURES[format_], head):
            return format_
    for signature, (what, fix) in _FOREIGN_SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            raise _foreign(what, fix)
    text = head.rstrip(b"\0")
    if len(text) - len(text.translate(None, _CONTROL_BYTES + b"\0")) <= len(text) / 20:
        return "text"
    if content.suffix in _SUFFIXES:
        return _SUFFIXES[content.suffix]
    unknown = ("a binary file of an unknown format", "Export the record as text (CSV).")
    raise _foreign(*_FOREIGN_SUFFIXES.get(content.suffix, unknown))


def _foreign(what: str, fix: str) -> InputError:
    return InputError(f"this is {what}, which loadlife does not read", fix)
