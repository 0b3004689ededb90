"""What a report is made of. Figures are drawn only when they are asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the terminal prints tables too, and must not load matplotlib
    from simtest.report.kit.canvas import ReportFigure

# What a number starts with if it is clearly the best of its column, or tied for that.
BEST_MARK, TIED_MARK = "* ", "= "


@dataclass(frozen=True)
class Chart:
    """A figure. `name` becomes a file's name, so it never holds users' text."""

    name: str
    title: str
    caption: str
    draw: Callable[[], "ReportFigure"]


@dataclass(frozen=True)
class TextTable:
    """Cells as text. `is_text` says for each column whether it holds words or numbers."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    is_text: list[bool]
    note: str = ""
    spans: list[tuple[str, int]] = field(default_factory=list)  # headings over so many columns
    dividers: dict[int, str] = field(default_factory=dict)  # headings before some of the rows


@dataclass(frozen=True)
class Section:
    """A part of the page, in the order of its fields."""

    title: str
    level: int = 2
    outcome: str = ""  # of a diagnostic
    warnings: list[str] = field(default_factory=list)
    sentences: list[str] = field(default_factory=list)
    note: str = ""
    charts: list[Chart] = field(default_factory=list)
    tables: list[TextTable] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    listings: dict[str, str] = field(default_factory=dict)
