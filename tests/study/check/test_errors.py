"""A check that cannot be done says so in its JUnit file, and does the rest."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import simtest
from tests.support import cli

SMALL = 'stock = "anchovy_1994"\nreplicates = 12\n'
NO_FITS = SMALL + '[estimators.own]\nmodel = "command"\ncommand = ["{python}", "-c", "exit(3)"]\n'
BASELINE = Path("baselines/first/baseline.json")


@pytest.fixture(autouse=True)
def passed_before(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("first", "second"):
        Path(f"{name}.toml").write_text(SMALL)
    assert simtest.check("*.toml", update=True, junit="junit.xml")
    assert outcomes() == {"first": None, "second": None}


def outcomes():
    """Each test case's error or failure, as a tag and a text."""
    suite = ElementTree.parse("junit.xml").find("testsuite")
    for tag in ("error", "failure"):
        assert int(suite.get(f"{tag}s")) == len(suite.findall(f"testcase/{tag}"))
    return {c.get("name"): f"{c[0].tag}: {c[0].text}" if len(c) else None for c in suite}


@pytest.mark.parametrize(
    ("file", "text", "code", "cause"),
    [
        ("first.toml", SMALL + "sed = 2", 2, "sed"),
        ("first.toml", "stock = ", 2, "first.toml"),
        ("first.toml", NO_FITS.replace("12", "2"), 1, "none of the 2 fits converged"),
        (BASELINE, "{", 2, "damaged"),
        (BASELINE.with_name("summary.csv"), "n,failed,intervals\n", 2, "damaged"),
    ],
)
def test_an_error_is_written_and_the_other_scenarios_are_checked(file, text, code, cause):
    Path(file).write_text(text)
    ran = cli("check", "first.toml", "second.toml", "--junit", "junit.xml")
    assert (ran.code, cause in ran.err, "ok  second" in ran.out) == (code, True, True)
    assert "ok  first" not in ran.out
    found = outcomes()
    assert found["first"].startswith("error: ")
    assert cause in found["first"]
    assert found["second"] is None


def test_a_caller_gets_every_error_and_what_was_checked():
    Path("second.toml").write_text(SMALL + "seed = 2")
    with pytest.raises(simtest.InputError, match=r"(?s)absent\.toml.*gone\.toml") as raised:
        simtest.check(["absent.toml", "gone.toml", "second.toml"], junit="junit.xml")
    assert not raised.value.result.passed
    assert outcomes()["second"].startswith("failure: ")


def test_a_bad_argument_leaves_no_pass():
    assert cli("check", "first.toml", "--jobs", 0, "--junit", "junit.xml").code == 2
    (only,) = outcomes().values()
    assert only.startswith("error: --jobs")


@pytest.mark.parametrize("stop", [KeyboardInterrupt, ZeroDivisionError])
def test_a_check_that_is_cut_off_leaves_no_pass(stop):
    def progress(done, total):
        assert all(outcomes().values())  # as a kill would leave it
        raise stop

    with pytest.raises(stop):
        simtest.check("*.toml", junit="junit.xml", progress=progress)
    assert all(text.startswith("error: ") for text in outcomes().values())


def test_a_failure_names_the_libraries_that_changed_since_the_baseline():
    record = json.loads(BASELINE.read_text())
    assert "numpy" not in repr(simtest.check("first.toml", seed=2))
    record["versions"]["numpy"] = "1.0.0"
    BASELINE.write_text(json.dumps(record))
    assert simtest.check("first.toml").passed
    assert "numpy 1.0.0 (now " in repr(simtest.check("first.toml", seed=2))
    del record["versions"]
    BASELINE.write_text(json.dumps(record))
    assert simtest.check("first.toml").passed
