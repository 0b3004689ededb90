"""Resuming, sharing a folder, and opening what was stored."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import simtest
from simtest.study.store.batch_files import BatchStore
from simtest.study.store.folder import locked_folder
from tests.support import DATA, SCENARIOS, cli, rows, stock_file

TEXT = 'stock = "anchovy_1994.toml"\nreplicates = 14000\n'


@pytest.fixture
def study(tmp_path):
    stock_file(tmp_path)
    (tmp_path / "s.toml").write_text(TEXT)
    return tmp_path / "s.toml"


def run(path, *flags):
    return cli("run", path, "--no-report", "--jobs", 1, "--out", path.parent, *flags)


def fill_the_disk(path, monkeypatch, after=2):
    """Run until `after` batches are stored, and then have no space for more."""
    save, saved = BatchStore.save, []

    def limited(store, part, batch):
        if len(saved) == after:
            raise OSError(errno.ENOSPC, "No space left on device")
        saved.append(save(store, part, batch))

    with monkeypatch.context() as patch:
        patch.setattr(BatchStore, "save", limited)
        ran = run(path)
    assert (ran.code, "No space left" in ran.err) == (1, True)
    return sorted(path.parent.rglob("*.batch"))


def resumed(path):
    assert run(path).code == 0
    return simtest.load(path.with_suffix("")).record["resumed_replicates"]


def test_a_full_disk_keeps_earlier_results_and_the_run_resumes_past_a_torn_batch(
    study, monkeypatch
):
    summary = study.with_suffix("") / "summary.csv"
    run(study)
    whole = summary.read_bytes()
    run(study, "--replicates", 10)
    earlier = summary.read_bytes()
    torn = fill_the_disk(study, monkeypatch, after=3)[1]
    assert summary.read_bytes() == earlier
    assert len(simtest.load(summary.parent).replicates) == 290
    contents = torn.read_bytes()
    torn.write_bytes(contents[:-900] + bytes(100) + contents[-800:])
    assert resumed(study) == 2 * 4096
    assert summary.read_bytes() == whole
    assert not list(study.parent.rglob("*.batch"))
    assert resumed(study) == 0  # a finished run is never reused


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("s.toml", "14000", "14000\nseed = 2"),
        ("anchovy_1994.csv", "4.68", "4.69"),
        ("anchovy_1994.toml", "0.71", "0.7"),
    ],
)
def test_a_changed_scenario_or_stock_is_not_resumed(study, monkeypatch, file, old, new):
    fill_the_disk(study, monkeypatch)
    (study.parent / file).write_text((study.parent / file).read_text().replace(old, new))
    assert resumed(study) == 0


def test_another_version_is_not_resumed(study, monkeypatch):
    fill_the_disk(study, monkeypatch)
    monkeypatch.setattr("simtest.study.store.results.__version__", "99.0")
    assert resumed(study) == 0


@pytest.mark.slow
@pytest.mark.parametrize("function", ["own.py:f", "own:f", "parts.model:f"])
def test_a_changed_module_of_a_user_s_function_is_not_resumed(study, monkeypatch, function):
    model = study.parent / "parts" / "model.py"
    model.parent.mkdir()
    model.write_text("def f(c, *_):\n    return c.assign(quantity='biomass', estimate=1.0)")
    (study.parent / "own.py").write_text("from parts.model import f")
    section = f'[estimators.own]\nmodel = "python"\nfunction = "{function}"\nbatch = true\n'
    study.write_text(TEXT.replace("14000", "200") + section)
    fill_the_disk(study, monkeypatch)
    assert resumed(study) == 128
    fill_the_disk(study, monkeypatch)
    model.write_text(model.read_text().replace("1.0", "20.0"))
    assert resumed(study) == 0
    assert (simtest.load(study.with_suffix("")).summary["estimate_mean"] == 20).all()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interrupt_stops_a_user_s_code_and_is_not_stored_as_its_failure(study, name):
    (study.parent / "own.py").write_text(
        "import os, time\ndef f(c, *_):\n"
        "    if not os.path.exists('go'):\n"
        "        open(f'{os.getpid()}.pid', 'w').close()\n"
        "        time.sleep(60)\n"
        "    return c.assign(quantity='biomass', estimate=1.0)"
    )
    section = '[estimators.own]\nmodel = "python"\nfunction = "own.py:f"\nbatch = true\n'
    study.write_text(TEXT.replace("14000", "128") + section)
    command = [sys.executable, "-m", "simtest", "run", study, "--jobs", "2", "--out", study.parent]
    with subprocess.Popen(command, preexec_fn=_hear_interrupts) as process:
        while len(list(study.parent.glob("*.pid"))) < 2 and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(getattr(signal, name))
    for path in study.parent.glob("*.pid"):
        with pytest.raises(ProcessLookupError):
            os.kill(int(path.stem), 0)
    (study.parent / "go").touch()
    assert resumed(study) == 0
    assert simtest.load(study.with_suffix("")).failures.empty


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_resumes_to_the_identical_summary(study, name):
    study.write_text(TEXT.replace("14000", "40000"))
    expected = simtest.run(study).summary
    command = [sys.executable, "-m", "simtest", "run", study, "--no-report", "--out", study.parent]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=_hear_interrupts
    ) as process:
        while not list(study.parent.rglob("*.batch")) and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    assert resumed(study) > 0
    pd.testing.assert_frame_equal(
        simtest.load(study.with_suffix("")).summary, expected, check_exact=True
    )


def _hear_interrupts():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a job in the background inherits "ignore"


def test_a_move_that_was_cut_short_is_finished_by_the_next_reader(study, monkeypatch):
    run(study, "--replicates", 10)
    move = Path.replace

    def failing(source, target):
        if Path(target).name == "summary.csv":
            raise OSError(errno.EIO, "Input/output error")
        return move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing)
        assert run(study, "--replicates", 20).code == 1
    result = simtest.load(study.with_suffix(""))
    assert (result.record["replicates"], result.summary["n"][0], len(result.replicates)) == (
        20,
        20,
        580,
    )


def test_a_second_run_into_the_same_folder_is_refused(study):
    with locked_folder(study.with_suffix("")):
        ran = run(study)
    assert (ran.code, "another simtest" in ran.err) == (2, True)


def test_only_files_that_simtest_wrote_are_ever_removed(study):
    folder = study.with_suffix("")
    folder.mkdir()
    (folder / "summary.csv").write_text("mine")
    run(study, "--replicates", 4, "--save-data")
    (folder / "notes.txt").write_text("mine too")
    run(study, "--replicates", 4)
    names = {path.name for path in folder.iterdir() if path.is_file()}
    assert names == {
        "reference_points.csv",
        "dynamic_unfished.csv",
        "summary.csv",
        "failures.csv",
        "replicates.parquet",
        "run.json",
        "summary.kept-1.csv",
        "notes.txt",
    }
    assert (folder / "summary.kept-1.csv").read_text() == "mine"


def test_what_is_loaded_is_what_was_run(tmp_path):
    fresh = simtest.run(SCENARIOS / "closed_loop.toml", replicates=5, out=tmp_path, report=False)
    stored = simtest.load(fresh.folder)
    assert type(stored) is type(fresh)
    for name, table in fresh.tables.items():
        pd.testing.assert_frame_equal(
            stored.tables[name], table, check_exact=True, check_dtype=False
        )


def test_results_and_baselines_of_format_1_still_open(tmp_path):
    stored = DATA / "format_1"
    result = simtest.load(stored / "small")
    assert result.record["format_version"] == 1
    last = rows(result.replicates, policy="rule").loc[1993]
    assert rows(result.summary, quantity="biomass")["estimate_mean"][1993] == pytest.approx(
        last["biomass"].mean()
    )
    assert rows(result.performance, statistic="yield_mean")["value"].item() == pytest.approx(
        result.projections["catch"].mean()
    )
    assert simtest.load(stored / "anchovy_1994").objective == pytest.approx(70.20712)
    assert simtest.write_report(stored / "small", out=tmp_path).is_file()
    assert simtest.check(stored / "small.toml", statistical=True).passed


def test_a_newer_format_and_a_folder_without_results_are_refused(tmp_path):
    shutil.copytree(DATA / "format_1" / "small", tmp_path / "later")
    record = tmp_path / "later" / "run.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format_version": 2}))
    with pytest.raises(simtest.InputError, match="format_version 2 is newer"):
        simtest.load(record.parent)
    with pytest.raises(simtest.InputError, match="no finished simtest results"):
        simtest.load(tmp_path)


def test_two_commands_on_one_name_keep_both_results_and_both_reports(tmp_path):
    stock = stock_file(tmp_path)
    folder = simtest.fit(stock, out=tmp_path).folder
    page = (folder / "report.html").read_bytes()
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / stock.name).write_text('stock = "anchovy_1994"\nreplicates = 4\n')
    simtest.run(tmp_path / "other" / stock.name, out=tmp_path)
    assert (
        (folder / "fit-report.html").read_bytes() == page != (folder / "report.html").read_bytes()
    )
    assert not (folder / "figures" / "index_fits.png").exists()
    assert simtest.load(folder).summary["n"][0] == 4
    assert simtest.load(folder / "fit.json").status == "converged"
    assert "name the folder" in cli("report", folder / "report.html").err
    simtest.fit(stock, out=tmp_path, report=False)
    assert not (folder / "fit-report.html").exists()
