"""Which code page a text is in, where it is not Unicode.

A logger's file may hold no more than two foreign words, too few for charset-normalizer's statistics
alone. So the pages are first weighed by whether the words fit one language's alphabet, and
charset-normalizer decides among those that fit about equally well.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice

_RUSSIAN = "оеаинтсрвлкмдпуч яыьгзбйхжшюцщэфъёієї"
_GERMAN, _FRENCH = "äöüß ", "éèàçê ôâîûùïëœ"
_POLISH, _CZECH = "ąćęłńóśż ź", "áčéěířšůýž ďňóťú"
# For each language, its usual letters, a blank, and its rare ones.
_ALPHABETS = {
    "cp1252": (_GERMAN, _FRENCH, "áéíóúñ ü", "çãõáéíóúêâ ôà", "åäöæø é", "àèù òìé"),
    "cp1251": (_RUSSIAN,),
    "cp866": (_RUSSIAN,),
    "cp1250": (_POLISH, _CZECH, "áčéíľšťúýž äďňóô", "áéíóöőüű ú", "ăîşţ â", "čćšž đ"),
    "cp1254": ("çğıöşüİ ",),
    "cp1257": ("ąčėįšųūž ę", "āēīšņļ čģķūž"),
    "iso8859_2": (_POLISH, _CZECH),
    "cp850": (_GERMAN, _FRENCH),
    "koi8_r": (_RUSSIAN,),
    "cp1253": ("αοιετσνηυρπκμλςάέίό ήύώωδγχθφβξζψ",),
}
# The first bytes of each standard's everyday characters.
_EVERYDAY = {
    "cp932": range(0x82, 0x99),
    "gb18030": range(0xB0, 0xD8),
    "cp949": range(0xB0, 0xC9),
    "cp950": range(0xA4, 0xC7),
}
_RARE_PAGES = ("cp1257", "iso8859_2", "cp850", "koi8_r", "cp1253")
_UNIT_SIGNS = "°µμ²³±º\u00a0"
_SIGNS = f"{_UNIT_SIGNS}№–—«»„“”’…·×‰§€øØ"
_WIDE_SIGNS = "με℃°Ω±×²³ー、。・（）［］：，／％\u3000"
_FOREIGN_CELL = re.compile(rb"[ -+\--:<-~]{0,30}+[\x80-\xff][ -+\--:<-\xff]{0,200}")
_WORD = re.compile(r"[A-Za-z0-9]?[^\0-\x7f](?:[A-Za-z]|[^\0-\x7f])*[0-9]?")
_CELLS_WEIGHED = 60
_LINES_SEARCHED_BYTES = 1 << 16
_NEAR = 0.96
"""A page is a rival from this share of the best score. A judgement, tried on short phrases."""


def guess_code_page(raw: bytes) -> str:
    first = re.search(rb"[\x80-\xff]", raw)
    start = max(first.start() - 30, 0) if first else 0
    cells = _FOREIGN_CELL.finditer(raw, start, start + _LINES_SEARCHED_BYTES)
    return _guess(b"\n".join(islice(dict.fromkeys(cell[0] for cell in cells), _CELLS_WEIGHED)))


@lru_cache(maxsize=64)
def _guess(sample: bytes) -> str:
    scores = {page: _alphabet_score(sample, page) for page in _ALPHABETS}
    scores |= {page: scores[page] - 0.15 * abs(scores[page]) for page in _RARE_PAGES}
    scores |= {page: _wide_score(sample, page) for page in _EVERYDAY}
    best = max(scores, key=scores.__getitem__)
    readings: dict[str, str] = {}
    for page, score in scores.items():
        if page == best or score >= _NEAR * scores[best] > 0:
            readings.setdefault(sample.decode(page, "replace"), page)
    rivals = sorted(readings.values(), key=lambda page: -scores[page])
    return _arbitrate(sample, rivals) if len(rivals) > 1 else best


def _arbitrate(sample: bytes, rivals: Sequence[str]) -> str:
    """The first of the rivals, unless another reads less like noise or more like a language."""
    from charset_normalizer import from_bytes

    def noise(page: str) -> tuple[float, float]:
        match = from_bytes(sample, cp_isolation=[page], threshold=10, enable_fallback=False).best()
        return (round(match.chaos, 1), -round(match.coherence, 1)) if match else (10, 0)

    return min(rivals, key=noise)


def _alphabet_score(sample: bytes, page: str) -> float:
    words = _WORD.findall(sample.decode(page, "replace"))
    return max(
        sum(_likeness(word, *alphabet.split(" ")) for word in words)
        for alphabet in _ALPHABETS[page]
    )


def _likeness(word: str, usual: str, rare: str) -> float:
    if re.fullmatch(r"[0-9][\u00a0×][0-9]", word):
        return 3
    has_latin = bool(re.search("[A-Za-z]", word)) or word in "àèéÈ"
    in_place = has_latin == (usual[0] < "ɐ")
    score = 0.0
    for before, char in zip(f" {word}", word, strict=False):
        letter = char if char == "İ" else char.lower()
        if char.isascii():
            continue
        if letter in usual or letter in rare:
            weight = 1.2 if letter in usual else 0.8
            # A capital after a small letter is seldom meant.
            weight *= 0 if char.isupper() and before.islower() else 0.9 if char.isupper() else 1
            score += weight if in_place else -1 if has_latin or len(word) > 1 else 0.3
        elif char in _SIGNS:
            within = before.isalpha() and char not in "²³·’–»“”…º\u00a0"
            within |= char in "²³" and before not in "mMмМsс"
            if not within and (has_latin or len(word) < 4):
                score += 1.3 if char in _UNIT_SIGNS else 0.7
        else:
            score -= 2
    return score


def _wide_score(sample: bytes, page: str) -> float:
    """For the East Asian pages, in which a character takes two bytes."""
    text, score = sample.decode(page, "replace"), 0.0
    for before, char, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        code = char.encode(page, "replace")
        if char in _WIDE_SIGNS or ("А" <= char <= "я" and page != "cp950"):
            score += 2.4
        elif len(code) == 2 and code[0] in _EVERYDAY[page]:
            # An accent and the letter after it make a lone character within a Latin word.
            # So do the units °C and µm.
            lone = bool(re.search("[A-Za-z]", before + after)) and (before + after).isascii()
            is_sign = code[0] in b"\xb0\xb5" and (before + after).isascii()
            lone = lone or (code[1] < 0x80 and (is_sign or "a" <= before <= "z"))
            score += 0 if lone else _wide_weight(code, page)
        elif not char.isascii():
            score -= 2 if char == "\ufffd" else 1
    return score


def _wide_weight(code: bytes, page: str) -> float:
    if page in ("gb18030", "cp949") and code[1] < 0xA1:
        return -1
    # Korean fills a part of the Chinese range, so a text that stays within it is likelier Korean.
    return {"cp949": 2.25, "gb18030": 2.2}.get(page, 2.1)
