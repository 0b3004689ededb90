"""A stored table that has changed gives the right finding, or a refusal that names it."""

import io
import json
import shutil

import pandas as pd
import pytest

import simtest
from simtest.study.store.tables import checksum
from tests.support import DATA, cli, scenario

KINDS = ["small", "anchovy_1994", "markov", "tune", "survey"]
# The tables on which each kind's findings rest.
MAIN = {
    "small": ["summary", "performance"],
    "anchovy_1994": ["estimates"],
    "markov": ["performance", "equilibrium_peaks"],
    "tune": ["yardstick", "best_rule"],
    "survey": ["variance_shares"],
    "compared": ["summary", "ranking"],
}


def through_pandas(change=lambda table: table, **saving):
    return lambda text: change(pd.read_csv(io.StringIO(text))).to_csv(index=False, **saving)


def lines(choose):
    return lambda text: "".join(choose(text.splitlines(keepends=True)))


CHANGES = {
    "reversed": lines(lambda rows: [rows[0], *rows[:0:-1]]),
    "sorted": through_pandas(lambda t: t.sort_values(t.select_dtypes(float).columns[-1])),
    "last row lost": lines(lambda rows: rows[:-1]),
    "first row lost": lines(lambda rows: [rows[0], *rows[2:]]),
    "an eighth left": lines(lambda rows: rows[: 1 + len(rows) // 8]),
    "headings alone": lines(lambda rows: rows[:1]),
    "torn": lambda text: text[:-4],
    "empty": lambda text: "",
    "semicolons": through_pandas(sep=";", decimal=","),
    "decimal commas": through_pandas(decimal=","),
    "first column lost": through_pandas(lambda t: t.iloc[:, 1:]),
}


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    estimators = {"z": {"model": "smpar"}, "a": {"model": "smpar", "growth": 0.4}}
    source = scenario(replicates=12, estimators=estimators)
    return simtest.run(source, out=tmp_path_factory.mktemp("fresh"), report=False).folder


@pytest.fixture
def stored(tmp_path, fresh):
    """A copy of results with no checksums, as the first release stored them."""

    def copy(kind):
        folder = tmp_path / kind
        if kind == "compared":
            shutil.copytree(fresh, folder)
            edit_record(folder, lambda record: record.pop("checksums"))
        elif (DATA / "format_1" / kind).is_dir():
            shutil.copytree(DATA / "format_1" / kind, folder)
        else:
            files = json.loads((DATA / "released_1.json").read_text("utf-8"))["stored"][kind]
            (folder / ".simtest").mkdir(parents=True)
            for name, rows in files.items():
                (folder / name).write_text("\n".join(rows) + "\n", encoding="utf-8")
        return folder

    return copy


def edit_record(folder, change):
    (path,) = folder.glob("*.json")
    record = json.loads(path.read_text())
    change(record)
    path.write_text(json.dumps(record))


@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in MAIN for name in MAIN[k]])
def test_a_changed_table_with_no_checksum_is_refused_by_name(stored, kind, name):
    path = stored(kind) / f"{name}.csv"
    text = path.read_text()
    for label, change in CHANGES.items():
        path.write_text(new := change(text))
        before, after = ([row[:30] for row in t.splitlines()] for t in (text, new))
        if label in ("sorted", "reversed") and before == after:
            continue  # it was in that order already
        with pytest.raises(simtest.InputError, match=f"{name}.csv"):
            simtest.load(path.parent)


def test_a_summary_cut_short_is_refused_without_its_replicates_too(stored):
    folder = stored("compared")
    (folder / "replicates.parquet").unlink()
    assert simtest.load(folder).findings
    rows = (folder / "summary.csv").read_text().splitlines(keepends=True)
    for kept in (20, 30, 117, 140, len(rows) - 1):
        (folder / "summary.csv").write_text("".join(rows[:kept]))
        with pytest.raises(simtest.InputError, match=r"summary\.csv"):
            simtest.load(folder)


def test_a_spreadsheet_s_digits_do_with_no_checksum_but_two_decimals_do_not(stored):
    path = stored("small") / "summary.csv"
    text, findings = path.read_text(), simtest.load(path.parent).findings
    path.write_text(through_pandas(float_format="%.9g")(text))
    assert simtest.load(path.parent).findings == findings
    path.write_text(through_pandas(float_format="%.2f")(text))
    with pytest.raises(simtest.InputError, match=r"summary\.csv.*rounded"):
        simtest.load(path.parent)


@pytest.mark.parametrize("name", ["summary", "differences", "ranking"])
def test_a_checksum_shows_any_change(fresh, tmp_path, name):
    path = shutil.copytree(fresh, tmp_path / "copy") / f"{name}.csv"
    text = path.read_text()
    for change in [*CHANGES.values(), lambda text: text.replace("7", "8", 1)]:
        path.write_text(change(text))
        ran = cli("report", path.parent)
        assert (ran.code, f"{name}.csv" in ran.err) == (2, True)


@pytest.mark.parametrize("kind", [*KINDS, None])
def test_other_line_endings_change_nothing(stored, fresh, tmp_path, kind):
    folder = stored(kind) if kind else shutil.copytree(fresh, tmp_path / "copy")
    before = simtest.load(folder)
    for path in [*folder.glob("*.csv"), *folder.glob("*.json")]:
        path.write_text(path.read_text("utf-8-sig"), encoding="utf-8-sig", newline="\r\n")
    for name, table in simtest.load(folder).tables.items():
        pd.testing.assert_frame_equal(table, before.tables[name], check_exact=True)


@pytest.mark.parametrize("has_checksums", [False, True])
def test_a_torn_parquet_file_is_refused_when_it_is_read(stored, fresh, tmp_path, has_checksums):
    folder = shutil.copytree(fresh, tmp_path / "copy") if has_checksums else stored("small")
    findings, path = simtest.load(folder).findings, folder / "replicates.parquet"
    path.write_bytes(path.read_bytes()[:-500])
    result = simtest.load(folder)
    assert result.findings == findings
    with pytest.raises(simtest.InputError, match=r"replicates\.parquet"):
        _ = result.replicates


def test_a_result_does_not_take_a_later_run_s_replicates_for_its_own(tmp_path):
    first, _ = (simtest.run(scenario(seed=s), out=tmp_path, report=False) for s in (1, 2))
    with pytest.raises(simtest.InputError, match=r"replicates\.parquet"):
        _ = first.replicates


def test_a_large_file_s_checksum_covers_its_ends_and_its_size(tmp_path):
    path, size = tmp_path / "large.parquet", 40 * 2**20
    path.write_bytes(bytes(size))
    found = {checksum(path)}
    for place in (0, size - 1, size):
        with path.open("r+b") as file:
            file.seek(place)
            file.write(b"x")
        found.add(checksum(path))
    assert len(found) == 4


@pytest.mark.parametrize(
    ("kind", "key"),
    list(zip(KINDS, ["cases", "options", "chains", "tuning", "survey"], strict=True)),
)
def test_a_torn_record_is_refused_by_name(stored, kind, key):
    folder = stored(kind)
    (path,) = folder.glob("*.json")
    edit_record(folder, lambda record: record.pop(key))
    for text in (path.read_text(), path.read_text()[:300], "", "[]", "\0" * 99):
        path.write_text(text)
        ran = cli("report", folder)
        assert (ran.code, path.name in ran.err) == (2, True)
