"""Words and numbers as the report prints them, in one language."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from typing import Literal

from loadlife.texts import Language, say, spell_unit
from loadlife.units import known_unit

Rounding = Literal["nearest", "down", "up"]

MISSING = "—"
NO_BREAK = "\u00a0"
MOST_NINES = 6
"""Beyond this many nines a reliability is shown as a bound, and Pf carries the figure."""

_MODES = {"nearest": ROUND_HALF_UP, "down": ROUND_FLOOR, "up": ROUND_CEILING}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN_EXPONENTS = range(-3, 7)
_ALSO_WORDS = {"a", "at", "in", "в", "с"}


@dataclass(frozen=True)
class Words:
    """Call it with a key of `texts/report*.toml`, less the leading `report.`."""

    language: Language

    def __call__(self, key: str, /, **values: object) -> str:
        return say(f"report.{key}", self.language, **values)

    def unit(self, symbol: str) -> str:
        return spell_unit(symbol, self.language)

    def with_unit(self, text: str, symbol: str) -> str:
        if not symbol or text == MISSING:
            return text
        spelt = self("unit.cycles") if symbol == "cycle" else self.unit(symbol)
        return text + ("" if symbol == "deg" else NO_BREAK) + spelt

    def titled(self, title: str, symbol: str) -> str:
        """The title of an axis or a column, with its unit."""
        spelt = self("unit.cycles") if symbol == "cycle" else self.unit(symbol)
        return f"{title}, {spelt}" if symbol else title

    def number(self, value: float, digits: int = 3, rounding: Rounding = "nearest") -> str:
        """To `digits` significant digits, trailing zeros included."""
        return self._spell(_significant(value, digits, rounding))

    def stated(self, value: float, digits: int = 6) -> str:
        """A figure that the user gave, or a tick: no trailing zeros."""
        return self._spell(_significant(value, digits, "nearest").normalize())

    def count(self, value: float) -> str:
        """Every digit of a count, which may hold half a cycle."""
        return self._positional(Decimal(f"{value:.1f}").normalize())

    def fixed(self, value: float, decimals: int, rounding: Rounding = "nearest") -> str:
        if abs(value) >= 10**_PLAIN_EXPONENTS.stop:
            return self.number(value, rounding=rounding)
        step = Decimal(1).scaleb(-decimals)
        return self._positional(_decimal(value).quantize(step, _MODES[rounding]))

    def percent(self, share: float) -> str:
        """A share from 0 to 1. Only the whole is 100 %, and only nothing is 0 %."""
        if 0 < abs(share) < 1e-4:
            text = f"<{NO_BREAK}{self.stated(0.01)}"
        elif 0.999 < share < 1:
            text = f">{NO_BREAK}{self.stated(99.9)}"
        else:
            text = self.stated(100 * share, 2 if abs(share) < 0.1 else 3)
        return f"{text}{NO_BREAK}%"

    def probability(self, value: float, rounding: Rounding = "nearest") -> str:
        """A failure probability: never printed as impossible or as certain."""
        if value <= 0:
            return f"≈{NO_BREAK}0"
        if value > 0.999:
            return f">{NO_BREAK}{self.stated(0.999)}"
        return self.number(value, 3 if value >= 0.1 else 2, rounding)

    def reliability(self, value: float) -> str:
        """Rounded down, so that it never seems to reach a requirement which it misses."""
        shortfall = 1 - value
        if shortfall < 10.0**-MOST_NINES:
            return f">{NO_BREAK}{self.fixed(1 - 10.0**-MOST_NINES, MOST_NINES)}"
        if value < 0.001:
            return f"<{NO_BREAK}{self.stated(0.001)}"
        decimals = max(3, 1 - _decimal(shortfall, 6).adjusted())
        return self.fixed(value, decimals, "down")

    def power_of_ten(self, exponent: int) -> str:
        return f"10{str(exponent).translate(_SUPERSCRIPTS)}"

    def date(self, iso: str) -> str:
        day = datetime.fromisoformat(iso)
        return f"{day:%d.%m.%Y}" if self.language == "ru" else f"{day:%Y-%m-%d}"

    def moment(self, iso: str) -> str:
        return f"{self.date(iso)} {datetime.fromisoformat(iso):%H:%M %Z}".strip()

    def _spell(self, value: Decimal) -> str:
        if not value:
            return "0"
        exponent = value.adjusted()
        if exponent in _PLAIN_EXPONENTS:
            return self._positional(value)
        times = "·" if self.language == "ru" else "×"
        return f"{self._positional(value.scaleb(-exponent))}{times}{self.power_of_ten(exponent)}"

    def _positional(self, value: Decimal) -> str:
        text = format(abs(value), ",f" if abs(value) >= 10_000 else "f").replace(",", NO_BREAK)
        sign = "−" if value < 0 else ""
        return sign + (text.replace(".", ",") if self.language == "ru" else text)


def digits_for(value: float, error: float | None) -> int:
    """The significant digits that `value` deserves: down to the second digit of its error."""
    if not value or not error:
        return 3
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(abs(error))) + 2
    return min(max(digits, 2), 4)


def _decimal(value: float, digits: int = 12) -> Decimal:
    # Twelve digits drop the last-bit noise that would round 0.3 down to 0.29.
    return Decimal(f"{value:.{digits}g}")


def _significant(value: float, digits: int, rounding: Rounding) -> Decimal:
    number = _decimal(value)
    for _ in range(2):  # 9.996 becomes 10.00, which has one digit too many
        number = number.quantize(
            Decimal(1).scaleb(number.adjusted() - digits + 1), _MODES[rounding]
        )
    return number


def per(unit: str) -> str:
    """The reciprocal unit, as of a density."""
    return unit and (f"1/{unit}" if unit.isalpha() or unit == "%" else f"1/({unit})")


def sentence(text: str) -> str:
    """With a capital, unless it starts with a unit, a symbol, a key or a file's name."""
    word = re.match(r"[^\W\d_]+(?=[,:;]?(\s|$))", text)
    if not word or not word[0].islower() or (known_unit(word[0]) and word[0] not in _ALSO_WORDS):
        return text
    return text[0].upper() + text[1:]
