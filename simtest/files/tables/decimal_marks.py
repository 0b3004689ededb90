"""Whether a column's decimal mark is a point or a comma. 1,234 is never read by guesswork."""

from collections.abc import Callable, Iterable, Sequence

from simtest.files.tables.cells import Cell, DecimalMark, Readings, is_blank, is_numeric, readings


def proven_marks(columns: Iterable[Sequence[Cell]]) -> set[DecimalMark]:
    """The marks that the columns of numbers prove. A column of remarks proves nothing."""
    marks: set[DecimalMark] = set()
    for column in columns:
        filled = [cell for cell in set(column) if not is_blank(cell)]
        if all(map(is_numeric, filled)):
            marks.update(mark for cell in filled if (mark := readings(cell).proves))
    return marks


def choose_mark(
    texts: Sequence[str],
    options: Sequence[Readings],
    marks_in_table: Callable[[], set[DecimalMark]],
    delimiter: str | None,
) -> DecimalMark | int:
    """The column's decimal mark, or the position of a cell that can be read two ways.

    The column's own cells decide first, then the rest of the table, then the delimiter.
    """
    proofs = [mark for option in options if (mark := option.proves)]
    own: DecimalMark = "," if 2 * proofs.count(",") > len(proofs) else "."
    two_ways = [
        row
        for row, (point, comma) in enumerate(options)
        if point is not None and comma is not None and abs(point - comma) > 0
    ]
    if not two_ways:
        return own
    marks = {own} if proofs else marks_in_table()
    if len(marks) != 1:
        with_commas = [row for row in two_ways if "," in texts[row]]
        if delimiter in (",", " "):
            return with_commas[0] if with_commas else "."
        return two_ways[0]
    (mark,) = marks
    separator = "," if mark == "." else "."
    grouped = [row for row, text in enumerate(texts) if separator in text and not is_blank(text)]
    others = [text for text in texts if separator not in text and is_numeric(text)]
    # A few cells like 1,234, among numbers that have decimals, may be slips of the hand.
    is_slip = 0 < 4 * len(grouped) <= len(others) <= 1.25 * sum(
        mark in text for text in others
    ) and set(grouped) <= set(two_ways)
    return grouped[0] if is_slip else mark
