"""Everything the product says in both of its languages.

The `texts.toml` beside each part of the code holds entries of the form

    ["warning.extrapolation"]
    en = "{share:.1%} of the load lies outside {low} to {high} {unit:unit}."
    ru = "…"

Numbers take the language's decimal mark, and four significant digits unless the placeholder has
a format. The format `unit` spells a unit in the language, and `text` looks the value up as a key.
"""

from __future__ import annotations

import json
import numbers
import re
import string
import tomllib
from functools import cache
from pathlib import Path
from typing import Literal

from loadlife.disk_cache import cache_folder, cached

Language = Literal["en", "ru"]

# ASCII symbol: its spelling in English and in Russian.
_UNIT_SPELLINGS = {
    "um": ("µm", "мкм"), "mm": ("mm", "мм"), "cm": ("cm", "см"), "m": ("m", "м"),
    "km": ("km", "км"), "nm": ("nm", "нм"), "ms": ("ms", "мс"), "s": ("s", "с"),
    "min": ("min", "мин"), "h": ("h", "ч"), "day": ("day", "сут"), "week": ("week", "нед"),
    "month": ("month", "мес"), "year": ("year", "год"), "mg": ("mg", "мг"), "g": ("g", "г"),
    "kg": ("kg", "кг"), "t": ("t", "т"), "N": ("N", "Н"), "daN": ("daN", "даН"),
    "kN": ("kN", "кН"), "MN": ("MN", "МН"), "kgf": ("kgf", "кгс"), "tf": ("tf", "тс"),
    "Pa": ("Pa", "Па"), "kPa": ("kPa", "кПа"), "MPa": ("MPa", "МПа"), "GPa": ("GPa", "ГПа"),
    "bar": ("bar", "бар"), "Hz": ("Hz", "Гц"), "kHz": ("kHz", "кГц"), "V": ("V", "В"),
    "mV": ("mV", "мВ"), "cycle": ("cycle", "цикл"), "rpm": ("rpm", "об/мин"),
    "kcycle": ("kcycle", "тыс. циклов"), "Mcycle": ("Mcycle", "млн циклов"), "kh": ("kh", "тыс. ч"),
    "deg": ("°", "°"), "rad": ("rad", "рад"), "degC": ("°C", "°C"), "degF": ("°F", "°F"),
}  # fmt: skip
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@cache
def catalogue() -> dict[str, dict[str, str]]:
    sources = [file.read_bytes() for file in text_files()]

    def as_json() -> bytes:
        tables = (tomllib.loads(source.decode()) for source in sources)
        return json.dumps({key: entry for table in tables for key, entry in table.items()}).encode()

    # JSON is read some thirty times as fast as TOML.
    folder = cache_folder(Path(__file__))
    entries: dict[str, dict[str, str]] = json.loads(
        cached(folder, "texts", sources, as_json) if folder else as_json()
    )
    return entries


def text_files() -> list[Path]:
    package = Path(__file__).parent
    return sorted([*package.glob("*/*.toml"), *package.glob("subjects/*/*.toml")])


def say(key: str, language: Language, /, **values: object) -> str:
    """The entry `key` with its placeholders filled."""
    return fill(catalogue()[key][language], language, **values)


def fill(text: str, language: Language, /, **values: object) -> str:
    return _Filler(language).vformat(text, (), values)


def spell_unit(symbol: str, language: Language) -> str:
    """An ASCII symbol as print has it: `N/mm^2` is N/mm² or Н/мм²."""

    def spell(word: re.Match[str]) -> str:
        spellings = _UNIT_SPELLINGS.get(word[0])
        return spellings[language == "ru"] if spellings else word[0]

    text = re.sub(r"[A-Za-z]+", spell, symbol).replace("*", "·")
    return re.sub(r"\^(-?\d+)(?![\d.])", lambda power: power[1].translate(_SUPERSCRIPTS), text)


def spell_number(value: float, language: Language, spec: str = "") -> str:
    if not spec:
        whole = isinstance(value, numbers.Integral) or 1e4 <= abs(value) < 1e9
        spec = ".0f" if whole else ".4g"
    if spec.endswith("g") and "e+" in format(value, spec) and abs(value) < 1e9:
        value, spec = float(format(value, spec)), "+.0f" if spec.startswith("+") else ".0f"
    text = format(value, spec).replace("%", "\u00a0%")
    return text.replace(".", ",") if language == "ru" else text


class _Filler(string.Formatter):
    def __init__(self, language: Language) -> None:
        self.language = language

    def format_field(self, value: object, format_spec: str) -> str:
        if format_spec == "unit":
            return spell_unit(str(value), self.language)
        if format_spec == "text":
            return say(str(value), self.language)
        if isinstance(value, int | float | numbers.Real):
            return spell_number(value, self.language, format_spec)  # type: ignore[arg-type]
        return str(value)
