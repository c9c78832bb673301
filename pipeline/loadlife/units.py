"""Units and quantities as engineers write them.

A `Unit` is a small frozen value, so the rest of the project works on plain floats and arrays. The
known units are those of `units.txt`.
"""

from __future__ import annotations

import ast
import math
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import TypeVar

from loadlife.arrays import Floats
from loadlife.errors import InputError, nearest

Values = TypeVar("Values", float, Floats)
Dimension = tuple[tuple[str, float], ...]

MAX_UNIT_LENGTH = 60
STANDARD_GRAVITY = 9.80665  # m/s²

_SPELLINGS = {
    "um": "μm мкм micron microns micrometer micrometre",
    "mm": "мм millimeter millimetre millimeters millimetres MM ММ",
    "m": "м meter metre meters metres",
    "nm": "нм", "cm": "см", "dm": "дм", "km": "км", "inch": "in inches", "mil": "mils thou",
    "ft": "foot feet", "l": "L л", "ml": "mL мл",
    "ug": "μg мкг", "mg": "мг", "g": "г gram grams", "kg": "кг", "t": "т tonne tonnes", "lb": "lbs",
    "ns": "нс nsec nanoseconds", "us": "μs мкс usec μsec microseconds микросекунды",
    "ms": "мс msec millis milliseconds миллисекунды 毫秒",
    "s": "с сек sec secs second seconds sek sekunden секунды 秒",
    "min": "мин mins minute minutes minuten минуты 分钟",
    "h": "ч час часа часов часы hr hrs hour hours stunden моточас моточасы мч 小时",
    "day": "d days сут сутки день дней", "week": "weeks нед", "month": "months мес",
    "year": "yr years год года лет", "Hz": "Гц", "kHz": "кГц",
    "cycle": "cycles cyc rev revs revolution revolutions цикл цикла циклов циклы об",
    "kcycle": "kcycles", "Mcycle": "Mcycles",
    "N": "Н newton newtons", "daN": "даН", "kN": "кН", "MN": "МН", "mN": "мН",
    "kgf": "кгс kp", "gf": "гс", "tf": "тс", "kip": "kips",
    "N*m": "Nm Нм", "N*mm": "Nmm Нмм", "kN*m": "kNm кНм", "kN*mm": "kNmm", "MN*m": "MNm",
    "daN*m": "daNm", "kgf*m": "kgfm кгсм",
    "Pa": "Па", "kPa": "кПа", "MPa": "МПа Mpa Мпа", "GPa": "ГПа", "bar": "бар", "atm": "атм",
    "J": "Дж", "kJ": "кДж", "W": "Вт", "kW": "кВт", "V": "В volt volts", "mV": "мВ",
    "uV": "μV мкВ", "A": "А", "mA": "мА", "ohm": "Ω Ом ohms",
    "degC": "°C °С celsius", "degF": "°F", "K": "К kelvin",
    "deg": "° degree degrees град", "rad": "рад radian radians",
    "percent": "%", "permille": "‰", "strain": "ε",
    "um/m": "με ue uε μe ustrain μstrain microstrain μST uST мкε еод",
    "mm/m": "mε millistrain", "km/h": "kph kmh",
}  # fmt: skip
_ALIASES = {word: symbol for symbol, words in _SPELLINGS.items() for word in words.split()}
# Their letter case is their meaning (mega or milli, newton-metre or nanometre): never folded.
_CASE_MATTERS = {"mn", "mnm", "nm", "mm", "mg", "mv", "ma", "ms", "мн", "нм", "mcycle", "mcycles"}
# In a compound that is written all in capitals, such as UM/M or KM/H. A leading H may be a newton.
_CAPITALS = {"M": "m", "М": "m", "S": "s", "С": "s", "/H": "/h", "Ч": "h", "L": "l", "MV": "mV"}
_LOOSE_PREFIX = re.compile(r"(?<![^\W\d])(da|[kKMGcuμmкКМм]) +([^\W\d]+)(\^?-\d)?")
_ZERO_POINTS = {"K": 0.0, "degC": 273.15, "degF": 459.67 * 5 / 9}
_FACTOR = r"(?:[A-Za-z]+|1)(?:\^-?(?:[1-9]|\d\.\d*[1-9]))?"
_GROUP = rf"(?:{_FACTOR}|\({_FACTOR}(?:[*/]{_FACTOR})*\)(?:\^-?[1-9])?)"
_UNIT = re.compile(rf"{_GROUP}(?:[*/]{_GROUP})*")
_QUANTITY = re.compile(
    r"([+-]?(?:\d{1,3}(?:[ _']\d{3}(?!\d))+|\d*)(?:[.,]\d*)*(?:[eE][+-]?\d+)?)(.*)"
)


@dataclass(frozen=True)
class Unit:
    """`symbol` is ASCII, and one of this unit is `factor` SI base units."""

    symbol: str
    factor: float
    dimension: Dimension

    def __str__(self) -> str:
        return self.symbol

    def __mul__(self, other: Unit) -> Unit:
        symbol = "*".join(filter(None, [self.symbol, other.symbol]))
        return Unit(symbol, self.factor * other.factor, _joined(self.dimension, other.dimension, 1))

    def __truediv__(self, other: Unit) -> Unit:
        below = f"({other})" if re.search(r"[*/]", other.symbol) else other.symbol
        symbol = f"{self.symbol or 1}/{below}" if below else self.symbol
        dimension = _joined(self.dimension, other.dimension, -1)
        return Unit(symbol, self.factor / other.factor, dimension)

    def __pow__(self, power: float) -> Unit:
        base = self.symbol if self.symbol.isalpha() else f"({self})"
        symbol = f"{base}^{power:g}" if self.symbol else ""
        return Unit(symbol, self.factor**power, _joined((), self.dimension, power))

    @property
    def label(self) -> str:
        """The unit as a message names it."""
        return self.symbol or "a plain number"

    @property
    def zero_point(self) -> float:
        """Where a temperature scale starts, in kelvin; 0 for every other unit."""
        return _ZERO_POINTS.get(self.symbol, 0.0)

    @property
    def is_bridge_signal(self) -> bool:
        """mV/V has no dimension, like strain, yet it is not strain."""
        return not self.dimension and "V" in self.symbol

    def fits(self, other: Unit | str) -> bool:
        return self.dimension == as_unit(other).dimension

    def scale_to(self, other: Unit | str) -> float:
        """The factor that converts a difference, such as a standard deviation or a range."""
        target = as_unit(other)
        if not self.fits(target):
            raise InputError(
                f"{self.label} cannot be converted to {target.label}",
                f"Give it in {target} or another unit of that kind."
                if target.symbol
                else "Give it without a unit.",
            )
        # Rounding removes the last-bit noise of going through SI: 1500 um is exactly 1.5 mm.
        return float(f"{self.factor / target.factor:.15g}")

    def convert(self, values: Values, other: Unit | str) -> Values:
        """Readings in this unit, expressed in `other`."""
        target = as_unit(other)
        scale = self.scale_to(target)
        shift = (self.zero_point - target.zero_point) / target.factor
        return values * scale + shift if shift else values * scale


NUMBER = Unit("", 1.0, ())


@dataclass(frozen=True)
class Quantity:
    value: float
    unit: Unit = NUMBER

    def __str__(self) -> str:
        return f"{self.value:.12g} {self.unit}".strip()

    def to(self, unit: Unit | str) -> float:
        return self.unit.convert(self.value, unit)


def as_unit(unit: Unit | str) -> Unit:
    return unit if isinstance(unit, Unit) else parse_unit(unit)


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit:
    """Read a unit such as `N/mm2`, `µε`, `KN` or `кгс/см²`. An empty text is a plain number."""
    if len(text) > MAX_UNIT_LENGTH:
        raise InputError(f"a unit is longer than {MAX_UNIT_LENGTH} characters", "Shorten it.")
    tidy = _tidy(text)
    if tidy in ("", "1", "-"):
        return NUMBER
    if tidy.replace("μ", "").isupper() and re.search("[*/]", tidy):
        tidy = re.sub(r"/H\b|[^\W\d]+", lambda word: _CAPITALS.get(word[0], word[0]), tidy)
    symbol = re.sub(r"(/?)((?:[^\W\d]|[°%‰])+)", _resolve_word, tidy)
    if not _UNIT.fullmatch(symbol):
        raise InputError(f"{text!r} is not a unit", "Write units such as MPa, kN*m or N/mm^2.")
    with suppress(ArithmeticError):
        if 0 < (unit := _product(symbol, _table())).factor < math.inf:
            return replace(unit, symbol=symbol.replace("percent", "%"))
    raise InputError(f"the unit {text!r} is too large or too small to work in", "Check its powers.")


@lru_cache(maxsize=4096)
def known_unit(text: str) -> Unit | None:
    """The unit that a file's label names, or None where it is empty or names no known unit."""
    try:
        return parse_unit(text) if text.strip() else None
    except InputError:
        return None


def parse_quantity(text: str) -> Quantity:
    """Read a number and its unit: `1.5 mm`, `1,5 мм`, `4 000 h`, `2e-5 m/N`."""
    tidy = re.sub(r"\s+", " ", text.replace("−", "-")).strip()
    match = _QUANTITY.fullmatch(tidy)
    digits, unit = match.groups() if match else ("", "")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        raise InputError(
            f"{text!r} is ambiguous: its comma may mark decimals or thousands",
            f"Write {digits.replace(',', '.')} or {digits.replace(',', '')}.",
        )
    if re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+(\.\d*|,\d{3})", digits):
        digits = digits.replace(",", "")
    try:
        value = float(re.sub(r"[ _']", "", digits).replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{text!r} is not a number with a unit", 'Write it like "1.5 mm".')
    return Quantity(value, parse_unit(unit))


def _tidy(text: str) -> str:
    """One spelling of powers and products."""
    text = re.sub(r"[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text.strip().replace("º", "°"))
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("**", "^")
    text = re.sub(
        r"(?i)^(?:°|deg\.?|degrees?|град\.?)\s*([CСF])$", lambda m: f"°{m[1].upper()}", text
    )
    text = _LOOSE_PREFIX.sub(_join_prefix, text)
    text = re.sub(r"\s*([*/^·⋅×])\s*", r"\1", text).removesuffix(".")
    text = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", text)
    text = re.sub(r"[·⋅×\s]+|(?<=[^\W\d])[.-](?=[^\W\d])", "*", text)
    return f"1{text}" if text.startswith("/") else text


def _join_prefix(match: re.Match[str]) -> str:
    """`k N` is a kilonewton with a stray blank, and `m s-1` is a speed."""
    prefix, rest, negative_power = match.groups()
    joined = prefix + rest
    if negative_power or joined.casefold() not in map(str.casefold, _words()):
        return match[0]
    if prefix in "mм":
        raise InputError(
            f"the unit {match[0]!r} is ambiguous", f"Write {joined}, or {prefix}*{rest}."
        )
    return joined


def _resolve_word(match: re.Match[str]) -> str:
    slash, word = match.groups()
    words = _words()
    symbol = words.get(word)
    if symbol is None and len(word) > 1 and word.casefold() not in _CASE_MATTERS:
        # mPa is a real unit, a billion times smaller than the one that was probably meant.
        folded = {known.casefold(): found for known, found in words.items()}
        symbol = None if word in ("mPa", "мПа") else folded.get(word.casefold())
    if symbol is None:
        close = nearest(word, words)
        raise InputError(
            f"the unit {word!r} is unknown",
            f"Did you mean {close!r}?" if close else "Units are listed in docs/campaign.md.",
        )
    return f"/({symbol})" if slash and not symbol.isalpha() else slash + symbol


def _joined(first: Dimension, second: Dimension, power: float) -> Dimension:
    total = dict(first)
    for base, exponent in second:
        total[base] = round(total.get(base, 0.0) + exponent * power, 9)
    return tuple(sorted(item for item in total.items() if abs(item[1]) > 1e-6))


@cache
def _table() -> dict[str, Unit]:
    table: dict[str, Unit] = {}
    for line in Path(__file__).with_suffix(".txt").read_text("utf-8").splitlines():
        if line and not line.startswith("#"):
            name, _, text = line.partition(" = ")
            table[name] = Unit(name, 1.0, ((text, 1.0),)) if "[" in text else _product(text, table)
    return table


@cache
def _words() -> dict[str, str]:
    return {name: name for name in _table()} | _ALIASES


def _product(text: str, table: Mapping[str, Unit]) -> Unit:
    """Of numbers, known units, their powers and quotients. Its symbol means nothing."""

    def value(node: ast.expr) -> Unit:
        match node:
            case ast.Name(name):
                return table[name]
            case ast.BinOp(left, ast.Pow(), right):
                return value(left) ** float(ast.literal_eval(right))
            case ast.BinOp(left, ast.Div(), right):
                return value(left) / value(right)
            case ast.BinOp(left, ast.Mult(), right):
                return value(left) * value(right)
        return Unit("", float(ast.literal_eval(node)), ())

    return value(ast.parse(text.replace("^", "**"), mode="eval").body)
