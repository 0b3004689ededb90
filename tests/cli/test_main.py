import pytest

from simtest.cli.main import COMMANDS
from tests.support import cli


@pytest.mark.parametrize("command", [(), *((name,) for name in COMMANDS)], ids=" ".join)
def test_help_is_printed_plainly(command):
    ran = cli(*command, "--help")
    assert ran.code == 0
    assert ran.out.startswith(" ".join(["Usage: simtest", *command]))
    assert "\\[" not in ran.out


def test_a_missing_argument_is_named():
    ran = cli("run")
    assert (ran.code, "Missing argument" in ran.err) == (2, True)


def test_fit_writes_its_report(tmp_path):
    assert cli("fit", "anchovy_1994", "--out", tmp_path).code == 0
    assert "<img" in next(tmp_path.rglob("report.html")).read_text(encoding="utf-8")
