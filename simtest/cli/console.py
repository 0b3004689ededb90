"""What the commands print: tables and findings on stdout, progress and warnings on stderr."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simtest.api.result import Result


def note(message: str) -> None:
    """Tell the user something that is not a result."""
    print(message, file=sys.stderr, flush=True)


def number(value: float, digits: int = 4) -> str:
    """A number for a table, to about `digits` digits."""
    if not math.isfinite(value):
        return "-"
    if value == 0 or not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def print_table(
    headings: Sequence[str], rows: Sequence[Sequence[str]], *, labels: int = 1, title: str = ""
) -> None:
    """Print whole cells in aligned columns, the first `labels` of them to the left."""
    if title:
        print(title)
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for row in [headings, ["-" * width for width in widths], *rows]:
        cells = [
            cell.ljust(width) if column < labels else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        print("  ".join(cells).rstrip())
    print()


def print_closing(result: "Result") -> None:
    """The findings, the warnings, and where the files are."""
    for sentence in result.findings:
        print(sentence)
    sys.stdout.flush()
    for warning in result.warnings:
        note(f"warning: {warning}")
    if result.folder is not None:
        print(f"Results are in {result.folder}")


@contextmanager
def working(label: str) -> Iterator[Callable[[int, int], None]]:
    """Say when kernels are compiled, and yield `progress(done, total)` for a terminal's bar."""
    from simtest.engine.kernel import when_compiling

    with when_compiling(lambda: note("Compiling for this machine; only a first run needs this.")):
        if not sys.stderr.isatty():
            yield lambda done, total: None
            return
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(escape(label), total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
