"""From the raw samples of an MDF channel to its values and their unit [ASAM MDF].

A conversion may map values to texts. That is either a list of states, such as gears, whose codes
are the values; or a measurement with a few status codes, such as "sensor fault", which are invalid.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loadlife.errors import InputError
from loadlife.formulas import parse_formula
from loadlife.formulas.operations import run
from loadlife.units import known_unit

_IDENTITY, _LINEAR, _VALUE_TO_TEXT, _RANGE_TO_TEXT, _BITS_TO_TEXT = 0, 1, 7, 8, 11
_FORMULA, _RANGE_TO_VALUE = 3, 6
_FORMULA_3, _VALUE_TO_TEXT_3, _RANGE_TO_TEXT_3 = 10, 11, 12
_HAS_STATUS_TEXTS = 4
# Masks and shifts of whole numbers, which the campaign's formulas do not have.
_BIT_FORMULA = re.compile(r"(?=.*(?:[&|]|<<|>>))(?!.*\*\*)[X0-9 &|<>()+*/.-]{1,200}")


class UnknownFormula(Exception):
    """A conversion that cannot be computed. Its channel's raw values are no readings."""


def unit_of(channel: Any) -> str:
    """The channel's own unit overrides that of its conversion."""
    conversion, unit = channel.conversion, str(getattr(channel, "unit", ""))
    if unit or conversion is None:
        return unit
    if not _is_text_table(conversion):
        return str(conversion.unit)
    # asammdf gives the last text of a table for the table's unit.
    texts = [text for text in conversion.referenced_blocks.values() if isinstance(text, bytes)]
    own = "" if conversion.unit.encode() in texts else conversion.unit
    return str(next(filter(None, [own, *(scale.unit for scale in _scales(conversion))]), ""))


def physical(channel: Any, raw: NDArray[Any]) -> NDArray[Any]:
    conversion = channel.conversion
    if conversion is None:
        return raw
    if _is_text_table(conversion) and not _is_measurement(channel):
        return raw
    if not _is_version_4(conversion) and conversion.conversion_type == _RANGE_TO_TEXT_3:
        return _through_ranges_3(conversion, raw)
    if _is_version_4(conversion) and conversion.conversion_type == _BITS_TO_TEXT:
        return raw
    return _converted(conversion, raw)


def _is_version_4(conversion: Any) -> bool:
    return bool(conversion.id == b"##CC")


def _is_text_table(conversion: Any) -> bool:
    is_table = conversion.conversion_type in (_VALUE_TO_TEXT, _RANGE_TO_TEXT)
    return is_table and _is_version_4(conversion)


def _scales(table: Any) -> list[Any]:
    """The entries of a table that give numbers, not texts."""
    return [it for it in table.referenced_blocks.values() if it and not isinstance(it, bytes)]


def _is_measurement(channel: Any) -> bool:
    """Tables made from a CAN database give the codes as they are for any state without a text."""
    table = channel.conversion
    is_scaled = any(
        scale.conversion_type != _IDENTITY
        and (scale.conversion_type != _LINEAR or (scale.a, scale.b) != (1, 0))
        for scale in _scales(table)
    )
    unit = unit_of(channel)
    has_unit = unit not in ("", "-", "1") and known_unit(unit) is not None
    return is_scaled or has_unit or bool(table.flags & _HAS_STATUS_TEXTS)


def _through_table(table: Any, raw: NDArray[Any]) -> NDArray[Any]:
    values, left = np.full(len(raw), np.nan), np.ones(len(raw), bool)
    is_by_range = table.conversion_type == _RANGE_TO_TEXT
    for index in range(table.val_param_nr // (1 + is_by_range)):
        if is_by_range:
            inside = left & _within(table, index, raw)
        else:
            inside = left & (raw == table[f"val_{index}"])
        entry = table.referenced_blocks[f"text_{index}"]
        if entry and not isinstance(entry, bytes) and inside.any():
            values[inside] = _converted(entry, raw[inside])
        left &= ~inside
    default = table.referenced_blocks.get("default_addr")
    if default and not isinstance(default, bytes):
        values[left] = _converted(default, raw[left])
    elif not _scales(table):
        values[left] = raw[left]
    return values


def _through_ranges_3(table: Any, raw: NDArray[Any]) -> NDArray[Any]:
    """In version 3, a default text such as `"0.05*{X}-100"` scales what has no text."""
    if b"{X}" not in table.referenced_blocks["default_addr"]:
        return raw
    values: NDArray[Any] = table.convert(raw)
    return values if values.dtype.kind == "f" else np.full(len(raw), np.nan)


def _converted(conversion: Any, raw: NDArray[Any]) -> NDArray[Any]:
    if _is_text_table(conversion) and raw.dtype.kind in "biuf":
        return _through_table(conversion, raw)
    if raw.dtype.kind in "biuf":
        kind = conversion.conversion_type, _is_version_4(conversion)
        if kind in ((_FORMULA, True), (_FORMULA_3, False)):
            return _through_formula(conversion, raw)
        if kind == (_RANGE_TO_VALUE, True):
            return _through_ranges(conversion, raw)
        # Whole numbers would overflow in a square, and single precision would lose digits.
        is_text = not kind[1] and kind[0] == _VALUE_TO_TEXT_3
        raw = raw if is_text else raw.astype(np.float64)
    values: NDArray[Any] = conversion.convert(raw, ignore_value2text_conversions=True)
    return values


def _within(table: Any, index: int, raw: NDArray[Any]) -> NDArray[np.bool_]:
    """The upper end belongs to a range only for whole numbers."""
    low, high = table[f"lower_{index}"], table[f"upper_{index}"]
    is_closed = raw.dtype.kind != "f" or low == high
    return np.asarray((raw >= low) & (raw <= high if is_closed else raw < high))


def _through_ranges(table: Any, raw: NDArray[Any]) -> NDArray[Any]:
    """asammdf gives the default for whole numbers within a range."""
    values = np.full(len(raw), float(table.default))
    for index in reversed(range((table.val_param_nr - 1) // 3)):
        values[_within(table, index, raw)] = table[f"phys_{index}"]
    return values


def _through_formula(conversion: Any, raw: NDArray[Any]) -> NDArray[Any]:
    """asammdf hands back the raw values for a formula that it cannot compute."""
    text = str(conversion.formula).strip("\0 ")
    if _BIT_FORMULA.fullmatch(text) and raw.dtype.kind != "f":
        whole = raw.astype(np.int64)
        if (values := conversion.convert(whole)) is whole:
            raise UnknownFormula(text)
        return np.asarray(values)
    try:
        formula = parse_formula(re.sub(r"\barc(?=sin|cos|tan)", "a", text.lower()))
    except InputError:
        raise UnknownFormula(text) from None
    # Version 3 does not say to which base `log` is.
    if set(formula.names) - {"x", "x1"} or ("log(" in text and not _is_version_4(conversion)):
        raise UnknownFormula(text)
    values = run(formula.steps, dict.fromkeys(formula.names, raw.astype(np.float64)))
    return np.broadcast_to(values, raw.shape)
