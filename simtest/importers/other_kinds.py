"""Files of other programs, which are told apart from a table that is broken."""

import re
from pathlib import Path

from simtest.errors import InputError

LAYOUTS = """\
These layouts are read:
- a table with a row for each year, and columns for the year, the catch and each index;
- a table of yearly catches, with tables of indices: a column for each index, or a row for each \
observation under index, year and value;
- JABBA's three files;
- the data file of Stock Synthesis 3.30, its Report.sso, or both;
- a folder of tables by year and age, as CSV or Lowestoft files."""

# How each kind of file starts, once comment lines are passed over.
_STARTS = {
    r"ASPIC-V\d|['\"]?(FIT|BOT|IRF)['\"]?[ \t]*(#.*)?\n": "an ASPIC input file",
    r"ASPIC -- |.*\nASPIC -- ": "a file of ASPIC's results",
}
# What Stock Synthesis writes near the top of its other files.
_MARKS = {
    r"#_?N_Growth_Patterns": "a Stock Synthesis control file",
    r"#.*(run display detail|run_display_detail)": "a Stock Synthesis starter file",
    r"^\s*\d\s*#_?\s*Benchmarks": "a Stock Synthesis forecast file",
}


def not_read(source: Path | str, kind: str) -> InputError:
    """The error for a file that may be sound, but is of a kind that is not read."""
    return InputError(f"{source}: this looks like {kind}, which is not read.\n{LAYOUTS}")


def refuse_other_kinds(text: str, path: Path) -> None:
    """Raise if the text is plainly another program's."""
    top = text[:20_000]
    lines = [line.strip()[:200] for line in top.split("\n")]
    start = "".join(f"{line}\n" for line in lines if line and not line.startswith("#"))
    kinds = [kind for pattern, kind in _STARTS.items() if re.match(pattern, start)]
    kinds += [kind for pattern, kind in _MARKS.items() if re.search(pattern, top, re.MULTILINE)]
    if kinds:
        raise not_read(path, kinds[0])
