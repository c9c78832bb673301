"""Results in; a page, a workbook and headlines out. No estimate is computed here."""

from __future__ import annotations

from loadlife.report.contents import gather
from loadlife.report.page import print_page
from loadlife.report.pen import Pen
from loadlife.report.summary import Headline, answers, headline, ranked_warnings
from loadlife.report.workbook import print_workbook
from loadlife.results.document import Results

__all__ = ["Headline", "headlines", "ranked_warnings", "render"]


def render(results: Results) -> tuple[str, bytes]:
    """The page and the workbook."""
    contents = gather(results)
    return print_page(contents), print_workbook(contents)


def headlines(results: Results) -> list[Headline]:
    """The answers of the report's first screen, as plain text in the campaign's language."""
    pen = Pen(results["language"], results["confidence"])
    return [headline(answer, pen) for answer in answers(results, pen)]
