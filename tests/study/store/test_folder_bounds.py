"""Whatever a results folder holds, nothing outside it is touched."""

import json
import shutil

import pytest

import simtest
from simtest.study.store.folder import locked_folder
from tests.support import DATA


@pytest.fixture
def folder(tmp_path):
    """Results with a link to a folder beside them, which has to stay as it is."""
    outside, results = tmp_path / "outside", tmp_path / "results"
    shutil.copytree(DATA / "format_1" / "anchovy_1994", outside)
    shutil.copytree(DATA / "format_1" / "small", results)
    (results / ".simtest").mkdir()
    (results / "figures").mkdir()
    try:
        (results / "link").symlink_to(outside)
    except OSError:
        pytest.skip("this account cannot make links")
    before = {path.name: path.read_bytes() for path in outside.iterdir()}
    yield results
    assert {path.name: path.read_bytes() for path in outside.iterdir()} == before


def entries(folder):
    return [
        "../outside/fit.json",
        "figures/../../outside/fit.json",
        "figures\\..\\..\\outside\\fit.json",
        str(folder.parent / "outside" / "fit.json"),
        "link/fit.json",
        "figures",
        "",
        "a\0b",
    ]


def publish(folder):
    with locked_folder(folder) as place:
        (place.staging / "figures").mkdir()
        for name in ("report.html", "figures/fit.json", "summary.csv"):
            (place.staging / name).write_text("new")
        place.publish("run.json")
    assert (folder / "figures" / "fit.json").read_text() == "new"


def test_a_manifest_s_entries_outside_the_folder_are_dropped(folder):
    manifest = folder / ".simtest" / "manifest.json"
    manifest.write_text(json.dumps(dict.fromkeys(entries(folder), "run.json")))
    publish(folder)
    assert len(json.loads(manifest.read_text())) == 3


def test_a_manifest_cannot_name_a_record_elsewhere(folder):
    for owner in [*entries(folder), 3, None]:
        (folder / ".simtest" / "manifest.json").write_text(json.dumps({"summary.csv": owner}))
        assert simtest.load(folder).folder == folder


def test_a_journal_s_entries_outside_the_folder_are_dropped(folder):
    journal, names = folder / ".simtest" / "moving.json", entries(folder)
    (folder / ".simtest" / "staging" / "link").mkdir(parents=True)
    (folder / ".simtest" / "staging" / "link" / "fit.json").write_text("new")
    plans = [
        {"record": record, "outdated": names, "manifest": dict.fromkeys(names, "run.json")}
        for record in ["run.json", *names]
    ]
    for plan in [*plans, {"record": 3}, {"outdated": 3}]:
        journal.write_text(json.dumps(plan))
        assert simtest.load(folder).folder == folder
        assert not journal.exists()


def test_a_link_in_the_place_of_a_result_is_set_aside(folder):
    (folder / "figures").rmdir()
    (folder / "link").rename(folder / "figures")
    (folder / "report.html").symlink_to(folder.parent / "outside" / "catches.csv")
    owners = {"figures/fit.json": "run.json", "report.html": "fit.json"}
    (folder / ".simtest" / "manifest.json").write_text(json.dumps(owners))
    publish(folder)
    assert (folder / "figures.kept-1").is_symlink()
    assert (folder / "report.kept-1.html").is_symlink()


@pytest.mark.parametrize("name", [".", "staging", "batches", "lock", "manifest.partial"])
def test_a_link_among_the_private_files_is_refused(folder, name):
    target = folder.parent / "outside"
    if name == ".":
        (folder / ".simtest").rmdir()
    is_file = name in ("lock", "manifest.partial")
    (folder / ".simtest" / name).symlink_to(target / "fit.json" if is_file else target)
    with pytest.raises(simtest.InputError, match="is a link"):
        publish(folder)
