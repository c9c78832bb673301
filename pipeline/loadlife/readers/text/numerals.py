"""Numbers as people write them: either decimal mark, grouped thousands, a typographic minus.

Most cells can be read in one way only. `1,234` and `1.234` cannot, and are settled by the other
cells of their column, then of their file, and else by the user.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from loadlife.arrays import Bools, Floats, Ints
from loadlife.errors import InputError
from loadlife.readers import arrow
from loadlife.readers.cells import GROUP_GAPS, MINUS_SIGNS
from loadlife.readers.findings import Findings
from loadlife.units import Unit, known_unit

_OTHER = {".": ",", ",": "."}
_EXPONENT = "(?:[eEdD][-+]?[0-9]+)?"
_LEAD = "[-+]?[1-9][0-9]{0,2}"
_WHOLE = f"[-+]?[0-9]+{_EXPONENT}"
_HUNDREDS = "[-+]?[1-9][0-9]{2}"
_ENOUGH_HUNDREDS = 3
_SPACED = f"[-+]?[0-9]{{1,3}}(?:[{GROUP_GAPS}][0-9]{{3}})+(?:[.,][0-9]*)?"
# Each of these is keyed by the mark that it holds.
_DECIMAL = {m: f"[-+]?(?:[0-9]+[{m}][0-9]*|[{m}][0-9]+){_EXPONENT}" for m in _OTHER}
_DOUBTFUL = {m: f"{_LEAD}[{m}][0-9]{{3}}" for m in _OTHER}
_GROUPED = {m: f"{_LEAD}(?:[{m}][0-9]{{3}})+(?:[{o}][0-9]*)?" for m, o in _OTHER.items()}
_ODD_SIGNS = (
    (r"^([-+]) +", r"\1"),
    (r"^\(([0-9.,][^()]*)\)$", r"-\1"),
    (r"^([0-9.,].*[0-9.,]|[0-9])-$", r"-\1"),
)
_PLUS_LAST = (r"^([0-9.,].*[0-9.,]|[0-9])\+$", r"\1")
_WITH_UNIT = (
    rf"^(?P<number>.*?[0-9.,)]{_EXPONENT}-?)"
    r"[ \x{a0}\x{202f}]?(?P<unit>[\pL%‰°℃][^ ]* ?[^ ]*)$"
)
_MOST_UNITS = 50
_TO_PLAIN = bytes.maketrans(b",dD", b".ee")
_SURE = {
    m: re.compile(
        f"(?!{_DOUBTFUL[m]}$){_DECIMAL[m]}|{_LEAD}(?:[{o}{GROUP_GAPS}][0-9]{{3}})+[{m}][0-9]*"
    )
    for m, o in _OTHER.items()
}
_GROUPING_GOES_WITH = {",": (",", "\t"), ".": (";", "\t")}


class NumberReader:
    """Reads the numbers of one file, and remembers what its cells have shown so far."""

    def __init__(self, stated: str | None, delimiter: str, findings: Findings) -> None:
        self._stated = stated
        self._delimiter = delimiter
        self._findings = findings
        self._decimals: defaultdict[int, set[str]] = defaultdict(set)
        self._grouping: set[str] = set()
        self._whole: set[int] = set()
        self._hundreds: Counter[int] = Counter()
        self._taken_as: dict[tuple[int, str], tuple[bool, str, int]] = {}

    @property
    def marks(self) -> set[str]:
        """The decimal marks that the file is known to use."""
        return {self._stated} if self._stated else set().union(*self._decimals.values())

    def glance(self, position: int, cells: Sequence[str]) -> None:
        """Learn from a few cells of the head, without loading Arrow's kernels."""
        for mark, sure in _SURE.items():
            if mark in "".join(cells) and any(sure.fullmatch(c.strip("()+- ")) for c in cells):
                self._decimals[position].add(mark)

    def learn(
        self, position: int, cells: pa.Array, unit: str = "", *, is_signal: bool = False
    ) -> Numerals:
        """Sort a column's cells by spelling. Every column is learnt before any is read."""
        spellings = Numerals(cells, unit, is_signal=is_signal)
        if spellings.whole.any():
            self._whole.add(position)
            self._hundreds[position] += int(arrow.matches(spellings.cells, _HUNDREDS).sum())
        for mark, other in _OTHER.items():
            if spellings.decimal[mark].any():
                self._decimals[position].add(mark)
            if spellings.grouped[mark].any():
                self._decimals[position].add(other)
                self._grouping.add(mark)
        return spellings

    def read(self, position: int, name: str, spellings: Numerals, lines: Ints) -> Floats:
        """NaN where a cell is no number."""
        values = np.full(len(lines), np.nan)
        spellings.convert(spellings.whole, values)
        for mark, other in _OTHER.items():
            decimal, grouped = spellings.decimal[mark], spellings.grouped[mark]
            if self._stated == other:
                decimal = np.zeros_like(decimal)
            elif self._stated == mark:
                grouped = np.zeros_like(grouped)
            self._hold_to_earlier(position, name, mark)
            doubtful = spellings.doubtful[mark]
            if doubtful.any():
                row = int(doubtful.argmax())
                cell = spellings.cells[row].as_py()
                if self._is_decimal(position, name, mark, cell, int(lines[row])):
                    decimal = decimal | doubtful
                else:
                    grouped = grouped | doubtful
            spellings.convert(decimal, values)
            spellings.convert(grouped, values, without=mark)
        for rows, typed, own in spellings.other_units:
            values[rows] = typed.convert(values[rows], own)
        return arrow.finite(values)

    def question_brackets(self, name: str, spellings: Numerals, lines: Ints) -> None:
        """Brackets around a number may as well mean that it is in doubt."""
        if spellings.bracketed.any():
            line = int(lines[spellings.bracketed.argmax()])
            self._findings.once("assumed.brackets", column=name, line=line)

    def _is_decimal(self, position: int, name: str, mark: str, cell: str, line: int) -> bool:
        verdict = self._verdict(position, mark)
        if verdict is None:
            raise self._ambiguity(name, mark, cell, line)
        if not verdict and not self._stated and mark not in self._grouping:
            meant = cell.replace(mark, "")
            self._findings.once(
                "assumed.thousands", column=name, cell=cell, number=meant, mark=_OTHER[mark]
            )
        self._taken_as.setdefault((position, mark), (verdict, cell, line))
        return verdict

    def _hold_to_earlier(self, position: int, name: str, mark: str) -> None:
        """What was concluded from the rows above must still follow from all the rows."""
        if earlier := self._taken_as.get((position, mark)):
            verdict, cell, line = earlier
            if self._verdict(position, mark) != verdict:
                raise self._ambiguity(name, mark, cell, line)

    def _verdict(self, position: int, mark: str) -> bool | None:
        """Whether `1?234` with this mark has decimals; None where nothing tells."""
        if self._stated:
            return mark == self._stated
        own, marks = self._decimals[position], self.marks
        if mark in own:
            return None if mark in self._grouping and len(own) > 1 else True
        if mark in self._grouping:
            return False
        if own or len(marks) > 1:
            return None
        # After 500, 730 and 960 comes a thousand and more, and not one and a fraction.
        if mark not in marks and self._hundreds[position] >= _ENOUGH_HUNDREDS:
            return False
        if marks:
            usual = self._delimiter in _GROUPING_GOES_WITH[mark]
            return True if mark in marks else False if usual else None
        # 980 beside 1.250 looks grouped. A column with three decimals throughout does not.
        usual = self._delimiter == "," or (self._delimiter != ";" and position not in self._whole)
        return True if mark == "." and usual else None

    def _ambiguity(self, name: str, mark: str, cell: str, line: int) -> InputError:
        word = "comma" if mark == "," else "point"
        return InputError(
            f"{cell!r} in column {name!r} is ambiguous: its {word} may mark decimals or thousands",
            f'Add read = {{ decimal = "{mark}" }} if it is {cell.replace(",", ".")}, '
            f'or read = {{ decimal = "{_OTHER[mark]}" }} if it is {cell.replace(mark, "")}.',
            self._findings.where(line),
        )


class Numerals:
    """Which cells are whole, decimal, grouped or doubtful; the last three by their mark."""

    def __init__(self, cells: pa.Array, unit: str = "", *, is_signal: bool = False) -> None:
        self.other_units: list[tuple[Bools, Unit, Unit]] = []
        """Rows typed in another unit of the column's kind, with that unit and the column's."""
        cells = self._without_units(cells, unit) if unit else cells
        self.bracketed = arrow.matches(cells, r"\([0-9.,]+\)")
        self.cells = _tidy(cells, is_signal)
        text = arrow.characters(self.cells)
        nothing = np.zeros(len(cells), bool)
        self.whole = arrow.matches(self.cells, _WHOLE)
        self.decimal = dict.fromkeys(_OTHER, nothing)
        self.grouped = dict.fromkeys(_OTHER, nothing)
        self.doubtful = dict.fromkeys(_OTHER, nothing)
        for mark in _OTHER:
            if mark.encode() in text:
                doubtful = self.doubtful[mark] = arrow.matches(self.cells, _DOUBTFUL[mark])
                self.decimal[mark] = arrow.matches(self.cells, _DECIMAL[mark]) & ~doubtful
                self.grouped[mark] = arrow.matches(self.cells, _GROUPED[mark]) & ~doubtful

    def _without_units(self, cells: pa.Array, unit: str) -> pa.Array:
        """A unit may be typed after a number. One of another kind makes a bad cell."""
        import pyarrow.compute as pc

        if not arrow.characters(cells).translate(None, b"0123456789.,+-eE "):
            return cells
        parts = pc.extract_regex(cells, _WITH_UNIT)
        found, own = ~arrow.nulls(parts), known_unit(unit)
        endings = parts.field("unit").dictionary_encode()
        codes, fitting = arrow.view(endings.indices, np.int32), np.zeros(len(cells), bool)
        for code, ending in enumerate(endings.dictionary[:_MOST_UNITS].to_pylist()):
            typed, rows = known_unit(ending), found & (codes == code)
            if ending == unit or (own and typed == own):
                fitting |= rows
            elif own and typed and own.dimension and typed.fits(own):
                fitting |= rows
                self.other_units.append((rows, typed, own))
        both = pa.concat_arrays([cells, parts.field("number")])
        return arrow.pick(both, np.arange(len(cells)) + len(cells) * fitting)

    def convert(self, rows: Bools, values: Floats, without: str = "") -> None:
        if rows.any():
            cells = arrow.pick(self.cells, rows)
            cells = _replaced(cells, without, "") if without else cells
            text = arrow.characters(cells).translate(_TO_PLAIN)
            ends = arrow.offsets(cells)
            values[rows] = arrow.floats(arrow.from_bytes(text, ends - ends[0]).cast(pa.float64()))


def _tidy(cells: pa.Array, is_signal: bool) -> pa.Array:
    """With a plain sign in front, and without the blanks that group thousands."""
    import pyarrow.compute as pc

    text = arrow.characters(cells)
    for minus in MINUS_SIGNS:
        if minus.encode() in text:
            cells = _replaced(cells, minus, "-")
    if not arrow.matches(cells, "(?:[-+]?[0-9.,]+(?:[eE][-+]?[0-9]+)?)?").all():
        for odd, plain in (
            (*_ODD_SIGNS, _PLUS_LAST) if _signs_last(cells, is_signal) else _ODD_SIGNS
        ):
            cells = pc.replace_substring_regex(cells, odd, plain)
    if gaps := [gap for gap in GROUP_GAPS if gap.encode() in text]:
        closed = cells
        for gap in gaps:
            closed = _replaced(closed, gap, "")
        cells = pc.if_else(pc.match_substring_regex(cells, f"^{_SPACED}$"), closed, cells)
    return cells


def _signs_last(cells: pa.Array, is_signal: bool) -> bool:
    """Whether a plus after a number is its sign. Among lives, `1200.5+` marks one not yet ended.

    A minus in the same place settles it. So does a time base, since lives have none.
    """
    unsigned = arrow.matches(cells, "[0.,]*[1-9][0-9., ]*")
    measured = arrow.matches(cells, r".*[0-9](?:-|[.,][0-9]+\+)" if is_signal else ".*[0-9]-")
    return bool(measured.any() and not unsigned.any())


def _replaced(cells: pa.Array, old: str, new: str) -> pa.Array:
    import pyarrow.compute as pc

    return pc.replace_substring(cells, old, new)
