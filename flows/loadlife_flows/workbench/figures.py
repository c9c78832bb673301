"""The report's blocks in a page, each figure with the buttons that save it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from markupsafe import Markup

from loadlife.report.blocks import Block, Facts, Table, Text, shown
from loadlife.report.formatter import Formatter
from loadlife.report.page import print_blocks
from loadlife.store.files import key_of
from loadlife_flows.workbench.wording import word

FIGURES_KEPT = 500


class Figures:
    """Those that were shown lately, so that a button saves the very figure that it stands by."""

    def __init__(self, root: str) -> None:
        self._root = root
        self._shown: dict[str, tuple[Any, Formatter]] = {}

    def printed(self, blocks: Iterable[Block | None], fmt: Formatter) -> Markup:
        parts = []
        for block in shown(blocks):
            html = Markup('<div class="report">{}</div>').format(print_blocks([block], fmt))
            if not isinstance(block, Text | Table | Facts):
                html = Markup('<div class="figure">{}{}</div>').format(
                    self.buttons(block, fmt, str(html)), html
                )
            parts.append(html)
        return Markup().join(parts)

    def buttons(self, figure: Block, fmt: Formatter, likeness: str = "") -> Markup:
        key = key_of(likeness or repr(figure), fmt.language)
        self._shown.pop(key, None)
        self._shown[key] = figure, fmt
        if len(self._shown) > FIGURES_KEPT:
            del self._shown[next(iter(self._shown))]
        link = Markup('<a class="button" href="{}/figure/{}.{}" title="{}" download>{}</a>')
        links = (
            link.format(self._root, key, it, word(fmt.language, f"figure.{it}"), it.upper())
            for it in ("svg", "png")
        )
        return Markup('<span class="saving">{}</span>').format(Markup().join(links))

    def find(self, key: str) -> tuple[Any, Formatter] | None:
        return self._shown.get(key)
