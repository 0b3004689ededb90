"""What the commands print: tables and findings on stdout, progress and warnings on stderr."""

import gc
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from simtest.errors import SimtestError

if TYPE_CHECKING:
    from simtest.api.result import Result
    from simtest.report.kit.content import TextTable
    from simtest.study.store.results import Results

_ERROR = " +/- "
_WIDTH = 100


def note(message: str) -> None:
    """Tell the user something that is not a result."""
    print(message, file=sys.stderr, flush=True)


def results_of(result: "Result") -> "Results":
    """What a result holds, in the form from which tables and sentences are made."""
    return result._results


def print_tables(tables: Iterable["TextTable"]) -> None:
    for table in tables:
        print_table(table)


def print_table(table: "TextTable") -> None:
    """Print whole cells in columns: words to the left, and numbers on their decimal points."""
    columns = []
    for at, heading in enumerate(table.headings):
        cells = [row[at] for row in table.rows]
        if not table.is_text[at]:
            cells = _aligned(cells)
        width = max(map(len, [heading, *cells]))
        justify = str.ljust if table.is_text[at] else str.rjust
        columns.append([justify(cell, width) for cell in [heading, "-" * width, *cells]])
    if title := ". ".join(filter(None, [table.title, table.note])):
        print(textwrap.fill(title, _WIDTH, break_long_words=False, break_on_hyphens=False))
    if table.spans:
        print(_spanning(table.spans, [len(column[0]) for column in columns]))
    for at, row in enumerate(zip(*columns, strict=True), -2):
        if at in table.dividers:
            print(f"{table.dividers[at]}:")
        print("  ".join(row).rstrip())
    print()


def _spanning(spans: Sequence[tuple[str, int]], widths: list[int]) -> str:
    """Each heading from the left edge of its first column."""
    line, column = "", 0
    for text, count in spans:
        line = line.ljust(sum(widths[:column]) + 2 * column) + (f"{text}  " if text else "")
        column += count
    return line.rstrip()


def _aligned(numbers: Sequence[str]) -> list[str]:
    """Padded to one width, so that the decimal points line up, and so does each +/-."""
    parts = []
    for text in numbers:
        value, mark, error = text.partition(_ERROR)
        whole = re.split(r"[.%]|(?<=\d)e", value)[0]
        parts.append((whole, value.removeprefix(whole), mark + error))
    left, middle, right = (max((len(p[at]) for p in parts), default=0) for at in range(3))
    return [f"{whole:>{left}}{rest:<{middle}}{error:<{right}}" for whole, rest, error in parts]


def print_warnings(record: Mapping[str, Any]) -> None:
    """A result's warnings, before any of its numbers. Its doubts are named on stdout too."""
    from simtest.data.doubts import coded_warnings, codes_of

    sys.stdout.flush()
    for warning in coded_warnings(record):
        note(f"warning: {warning}")
    if codes := codes_of(record):
        print(f"What follows is in doubt ({', '.join(codes)}): see the warnings.\n")
    elif record.get("warnings"):
        note("")


def fail_on_doubts(strict: bool, *results: "Result") -> None:
    """With `--strict`, end in an error if any result has a doubt that its file does not accept."""
    from simtest.data.doubts import strict_complaint

    complaints = [(result.record["file"], strict_complaint(result.record)) for result in results]
    if strict and (lines := [f"{file}: {text}" for file, text in complaints if text]):
        sys.stdout.flush()
        raise SimtestError("\n".join(lines))


def print_closing(result: "Result") -> None:
    """The findings, and where the files are."""
    from simtest.report.findings import findings

    for sentence in findings(results_of(result)):
        print(sentence)
    if result.folder is not None:
        print(f"Results are in {result.folder}")


@contextmanager
def loading() -> Iterator[None]:
    """For a command's imports: what they make lives on, and is never searched for garbage."""
    modules = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:
            gc.freeze()
        gc.enable()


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
