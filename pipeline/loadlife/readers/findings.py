"""What a reader notices in one file, gathered into a few warnings."""

from __future__ import annotations

from loadlife.notices import Notice

_SHOWN_CHARACTERS = 60


class Findings:
    """Keeps one notice of each kind, for each column, in `notices`."""

    def __init__(self, file: str, notices: list[Notice] | None = None) -> None:
        self.file = file
        self.notices = [] if notices is None else notices
        self._counts: dict[tuple[str, float | str], int] = {}

    def where(self, line: int) -> str:
        return f"{self.file}, line {line}"

    def once(self, key: str, **values: float | str) -> None:
        if self._index(key, values.get("column", "")) is None:
            self.notices.append(Notice(key, {"file": self.file, **values}))

    def count(self, key: str, count: int, **first: float | str) -> None:
        """Add to the `count` of a notice that describes the first case.

        A second pass over the file, with new `Findings` on the same list, counts afresh.
        """
        column = first.get("column", "")
        total = self._counts[key, column] = self._counts.get((key, column), 0) + count
        index = self._index(key, column)
        if index is None:
            self.notices.append(Notice(key, {"file": self.file, **first, "count": total}))
        else:
            self.notices[index] = Notice(key, {**self.notices[index].values, "count": total})

    def _index(self, key: str, column: float | str) -> int | None:
        for index, notice in enumerate(self.notices):
            if notice.key == key and notice.values.get("column", "") == column:
                return index
        return None


def shortened(text: str) -> str:
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}…"
