import re
import string
import tomllib
from collections import Counter

from loadlife.notices import Notice
from loadlife.texts import catalogue, spell_unit, text_files


def placeholders(text):
    return {name for _, name, _, _ in string.Formatter().parse(text) if name}


def test_every_text_has_both_languages_with_the_same_placeholders():
    for key, entry in catalogue().items():
        assert set(entry) == {"en", "ru"}, key
        assert placeholders(entry["en"]) == placeholders(entry["ru"]), key


def test_every_warning_is_in_russian_too():
    warnings = {key: entry for key, entry in catalogue().items() if key.startswith("warning.")}
    assert [key for key, entry in warnings.items() if not re.search("[а-я]", entry["ru"])] == []


def test_a_russian_warning_has_decimal_commas_and_russian_units():
    values = {"share": 0.125, "above": 0.1, "low": 7.5, "high": 32.0, "unit": "MPa", "ratio": 1}
    message = Notice("extrapolation", values).message("ru")
    assert "12,5\u00a0%" in message
    assert "от 7,5 до 32 МПа" in message


def test_units_are_spelt_as_in_print():
    assert spell_unit("N/mm^2", "en") == "N/mm²"
    assert spell_unit("kN*m", "ru") == "кН·м"


def test_no_key_is_defined_twice():
    keys = Counter(key for file in text_files() for key in tomllib.loads(file.read_text("utf-8")))
    assert [key for key, count in keys.items() if count > 1] == []


def test_each_remedy_belongs_to_a_warning():
    warnings = {key.removeprefix("warning.") for key in catalogue() if key.startswith("warning.")}
    remedies = {key.removeprefix("settle.") for key in catalogue() if key.startswith("settle.")}
    assert remedies - warnings - {key.partition(".")[0] for key in warnings} == set()
