"""A temporary folder with no room. A limit on the size of files stands in for a full disk."""

import tempfile

import pytest

import simtest
from simtest.files.scratch import temporary_folder
from tests.support import SCENARIOS, scenario

resource = pytest.importorskip("resource", reason="needs POSIX limits")
# It hides why it failed, and writes nothing that could tell.
SILENT = """
def f(*_):
    try:
        open("big", "wb").write(bytes(500_000))
    except OSError:
        raise SystemExit(1)

if __name__ == "__main__":
    f()
"""


@pytest.fixture
def when_full(tmp_path, monkeypatch):
    """Call a function with no room, and require the error and no litter."""
    folder = tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))

    def call(function, *arguments):
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, before[1]))
        try:
            with pytest.raises(simtest.SimtestError) as raised:
                function(*arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        assert f"The temporary folder {folder} could not be written" in str(raised.value)
        assert not list(folder.iterdir())

    return call


def test_a_run_says_that_the_folder_is_full(when_full):
    when_full(simtest.run, scenario(replicates=500))


def test_a_check_says_so(when_full):
    when_full(simtest.check, SCENARIOS / "high_F_alt_R.toml")


def test_tuning_says_so(when_full):
    when_full(
        simtest.tune,
        scenario(
            replicates=2000,
            projection={"years": 10},
            policies={"p": {"slope": 0.1}},
            tune={"policy": "p", "max_risk": 0.5},
        ),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "section",
    [
        'model = "command"\ncommand = ["{python}", "own.py"]',
        'model = "python"\nfunction = "own.py:f"',
    ],
)
def test_a_user_s_code_fails_no_fit_for_it(when_full, tmp_path, section):
    (tmp_path / "own.py").write_text(SILENT)
    (tmp_path / "s.toml").write_text(
        'stock = "anchovy_1994"\nreplicates = 2\n'
        f'[estimators.smpar]\nmodel = "smpar"\n[estimators.own]\n{section}\n'
    )
    when_full(simtest.run, tmp_path / "s.toml")


def test_a_folder_that_cannot_be_made_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(simtest.SimtestError, match=r"gone could not be written.*TMPDIR"):
        simtest.run(scenario())


def test_the_trouble_of_another_file_is_not_blamed_on_the_folder(tmp_path):
    with pytest.raises(FileNotFoundError), temporary_folder():
        (tmp_path / "missing").read_text()
