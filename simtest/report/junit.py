"""A check's outcome as JUnit XML. It imports nothing heavy."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from simtest.data.doubts import Doubt
from simtest.errors import InputError, SimtestError


def begin_junit(path: Path) -> None:
    """Put an error in place of an earlier file, so that no pass outlives a check that stops."""
    if path.is_dir():
        raise InputError(f"{path}: --junit needs the name of a file, and this is a folder.")
    if path.is_file() and path.suffix.lower() != ".xml":
        with suppress(OSError), path.open("rb") as file:
            start = file.read(200).strip()
            if start and b"<" not in start[:4]:
                raise InputError(
                    f"{path}: --junit would replace this file, which is not XML. Give it the name "
                    "of the report, such as --junit simtest.xml."
                )
    write_junit(path, {"check": []}, {"check": SimtestError("The check did not finish.")}, {})


def write_junit(
    path: Path,
    found: Mapping[str, list[str]],
    errors: Mapping[str, Exception],
    doubts: Mapping[str, list[Doubt]],
) -> None:
    """One test case for each scenario in `found`: its complaints, or the error that stopped it."""
    counts = {
        "tests": str(len(found)),
        "failures": str(sum(map(bool, found.values()))),
        "errors": str(len(errors)),
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="simtest check")
    for name, lines in found.items():
        case = ElementTree.SubElement(
            suite, "testcase", classname="simtest.check", name=_printable(name)
        )
        if name in errors:
            kind = type(errors[name]).__name__
            text = _printable(str(errors[name]) or kind)
            ElementTree.SubElement(
                case, "error", type=kind, message=text.split("\n")[0]
            ).text = text
        elif lines:
            failure = ElementTree.SubElement(case, "failure", message=_printable(lines[0]))
            failure.text = _printable("\n".join(lines))
        if doubts.get(name):
            text = "\n".join(f"[{one['code']}] {one['message']}" for one in doubts[name])
            ElementTree.SubElement(case, "system-err").text = _printable(text)
    ElementTree.indent(root)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    except OSError as error:
        raise InputError(f"{path}: the JUnit file cannot be written: {error.strerror}.") from None


def _printable(text: str) -> str:
    # XML cannot hold these at all.
    return re.sub(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "?", text)
