"""Reading a TOML file, as Notepad and other editors save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from simtest.errors import InputError
from simtest.files.decoding import decode, own_code_page, read_bytes
from simtest.files.limits import MAX_TOML_BYTES

_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\[^\n]|[^"\\\n])*"|'[^'\n]*'|#[^\n]*''', re.S
)
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200b\u202f\u3000]")
_NOT_WESTERN = re.compile(r"^[^#\n]*[^\x00-\x7f\xa0]{3}", re.M)
# In "data\new.csv" the \n is valid TOML, and would silently become a line break.
_ESCAPE_IN_PATH = re.compile(
    r'^[^#\n]*?=\s*"(?:[^"\\\n]|\\\\)*\\[bfnrt][^"\n]*\.(?:csv|tsv|txt|xlsx|toml|py)(?::\w+)?"',
    re.I | re.M,
)
_BACKSLASH = (
    "Between double quotes a backslash is an escape. Write a Windows path with forward slashes "
    "(\"C:/data/catch.csv\") or between single quotes ('C:\\data\\catch.csv')."
)
_HINTS = (
    (r'"[^"]*\\', _BACKSLASH),
    ("[\u201c\u201d\u201e\u2018\u2019]", 'Replace the curly quotes with straight ones (").'),
    ("=.*[\u2212\u2013]", "Replace the dash with a plain minus sign (-)."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no thousands separator."),
    (r"[=,\[]\s*-?\.\d", "Write a 0 before the decimal point."),
    (r"=\s*[\d.]+\s*%", "Write a fraction, such as 0.28 for 28%."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"""^\s*\[[^"'\]]*(\w \w|[^\x00-\x7f])""", 'Put such a name in quotes: [indices."My index"].'),
    (r"=\s*[^\W\d]", 'Put text in quotes: key = "text".'),
)


def read_toml(path: Path) -> dict[str, Any]:
    """The contents of a TOML file, or an InputError that names the file and the cause."""
    contents = read_bytes(path, MAX_TOML_BYTES)
    if contents.startswith(b"PK\x03\x04") or path.suffix.lower() in (".csv", ".tsv"):
        raise InputError(
            f"{path}: a TOML file is needed here, not a table. `simtest init` writes a stock "
            "file and a scenario for a table."
        )
    text, code_page = decode(contents, path)
    # Western European text has few accents in a row; many mean that the code page is another.
    if code_page not in (None, "utf-8", own_code_page()) and (odd := _NOT_WESTERN.search(text)):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(f"{path}: line {line}: its letters are unclear. Save the file as UTF-8.")
    text = _with_plain_spaces(text)
    if escape := _ESCAPE_IN_PATH.search(text):
        line = text.count("\n", 0, escape.start()) + 1
        raise InputError(f"{path}: line {line}: {_BACKSLASH}")
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path}: {_explain(str(error), text)}") from None
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply.") from None


def _with_plain_spaces(text: str) -> str:
    """Text pasted from a web page has no-break spaces, which TOML allows only in strings."""
    between = [_ODD_SPACE.sub(" ", part) for part in _STRING_OR_COMMENT.split(text)]
    kept = [*_STRING_OR_COMMENT.findall(text), ""]
    return "".join(part + string for part, string in zip(between, kept, strict=True))


def _explain(complaint: str, text: str) -> str:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", complaint)
    if place is None:
        return f"not valid TOML: {complaint}."
    lines = text.split("\n") if place[1] else text.rstrip().split("\n")
    number = int(place[1] or len(lines))
    line = lines[number - 1].strip()[:200]
    hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line.split("#")[0])), "")
    if complaint.startswith(("Cannot overwrite", "Cannot declare")):
        hint = "This key or section is given twice; keep one."
    return f"line {number}: not valid TOML: {complaint[: place.start()]}. {hint}\n    {line}"
