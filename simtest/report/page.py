"""The HTML page."""

from collections.abc import Sequence
from pathlib import Path

from simtest.study.results import Results


def write_page(results: Sequence[Results], folder: Path) -> None:
    """Write report.html and its figures."""
