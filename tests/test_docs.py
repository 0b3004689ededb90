"""The manual and the shipped files say what the program does."""

import json
import re
import shlex
import shutil
import tomllib

import jsonschema
import pytest
import typer

import simtest
from simtest.api.json_schema import schema_files
from simtest.cli.main import app
from simtest.egg_survey.reading.load import load_survey
from simtest.scenario.load import load_scenario
from simtest.stock_files.load import load_stock
from tests.support import ROOT, SCENARIOS, cli
from tools.key_reference import pages

DOCS = ROOT / "docs"
SCHEMAS = {name.split(".")[0]: json.loads(text) for name, text in schema_files().items()}
QUOTED = "rules.toml"  # the tutorial gives its figures, so it runs at full size
README = (ROOT / "README.md").read_text(encoding="utf-8")


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


def code_words(text):
    """The names that stand in code blocks or between backticks."""
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"```.*?```|`[^`\n]+`", text, re.DOTALL))))


def keys_of(schema):
    return {
        key for part in [schema, *schema["$defs"].values()] for key in part.get("properties", {})
    }


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def typed(line, *options):
    """Run a line of the manual as Windows would: with no shell to expand it."""
    assert line.startswith("simtest ") and not re.search(r"['$~\\]", line)
    ran = cli(*shlex.split(line)[1:], *options)
    assert ran.code == 0, (line, ran.err)
    return ran.out


def quicker(line):
    """Options that save time. tests/report/ draws every kind of page."""
    command, file = line.split()[1:3]
    options = ["--no-report"] if command in ("fit", "run", "tune", "advise") else []
    if command in ("run", "tune", "check") and file != QUOTED:
        options += ["--replicates", 32]
    return options


def test_the_reference_of_keys_is_up_to_date():
    for path, text in pages().items():
        assert path.read_text(encoding="utf-8") == text, "run `make keys`"


@pytest.mark.parametrize("kind", SCHEMAS)
def test_the_reference_has_every_key_of_the_schema_and_no_other(kind):
    listed = re.findall(r"^\| `(\w+)` \|", page(f"keys/{kind}"), re.MULTILINE)
    assert set(listed) | {"model", "rule"} == keys_of(SCHEMAS[kind]) | {"model", "rule"}


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Top level", "`replicates` | whole number from 1 to 100,000,000 | `1000` |"),
        ("`[projection]`", "`years` | whole number from 1 to 100,000 | required |"),
        ("`[observation]`", '`centre` | `"median"` or `"mean"` | `"median"` |'),
        ("`[policies.NAME]`", "`interval` | whole number ≥ 1 |  |"),
        ('Policies: `"rb"`', "`interval` | whole number ≥ 1 | `2` |"),
    ],
)
def test_a_key_has_its_type_and_default_in_its_own_section(heading, row):
    assert row in page("keys/scenario").split(f"# {heading}\n")[1].split("\n#")[0]


@pytest.mark.parametrize("kind", SCHEMAS)
def test_every_key_of_the_schema_has_a_description(kind):
    sections = {kind: SCHEMAS[kind], **SCHEMAS[kind]["$defs"]}
    keys = {(n, k): key for n, s in sections.items() for k, key in s.get("properties", {}).items()}
    assert len(keys) > 30
    assert not [place for place, key in keys.items() if not key.get("description")]


def test_the_reference_has_every_command_option_and_public_name():
    text, commands = page("commands"), typer.main.get_command(app).commands
    options = {
        o
        for command in commands.values()
        for p in command.params
        for o in p.opts + p.secondary_opts
    }
    assert not {*commands, *(o for o in options if o.startswith("--"))} - code_words(text)
    for name in simtest.__all__:
        assert f"simtest.{name}" in text + page("python")
        assert getattr(simtest, name)


def test_the_readme_lists_every_page():
    """`make docs` checks the links themselves."""
    for path in DOCS.rglob("*.md"):
        assert f"({path.relative_to(ROOT).as_posix()})" in README


def test_the_citation_has_this_version():
    assert f"\nversion: {simtest.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_guide_s_first_scenario_loads():
    load_scenario(tomllib.loads(blocks(page("scenario-files"), "toml")[0]))


def test_every_shipped_file_loads_fits_its_schema_and_has_its_baseline(tmp_path):
    files = [path for path in simtest.examples(tmp_path) if path.suffix == ".toml"]
    assert len(files) > 20
    for schema in SCHEMAS.values():
        jsonschema.Draft202012Validator.check_schema(schema)
    for path in files:
        kind = {"stocks": "stock", "surveys": "survey"}.get(path.parent.name, "scenario")
        validator = jsonschema.Draft202012Validator(SCHEMAS[kind])
        validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
        if kind == "stock":
            load_stock(path)
        elif kind == "survey":
            load_survey(path, {})
        else:
            assert (path.parent / "baselines" / path.stem / "baseline.json").is_file()
            if path.stem != "in_r":  # loading it looks for R
                load_scenario(path)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"operating_model": {"from_yaer": 1}}, SCHEMAS["scenario"])


def test_examples_never_replaces_a_file_that_was_changed(tmp_path):
    assert cli("examples", tmp_path).code == cli("examples", tmp_path).code == 0
    mine = tmp_path / "scenarios" / "closed_loop.toml"
    mine.write_text("mine")
    assert (cli("examples", tmp_path).code, mine.read_text()) == (2, "mine")


def test_the_version_is_printed():
    assert cli("--version").out == f"simtest {simtest.__version__}\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("way", "results"),
    [
        (0, ["anchovy_1994", "low_F_low_R", "high_F_alt_R", "comparison"]),
        (1, ["sprat", "sprat_production_test"]),
        (2, ["hake_self_test", "hake_quota_rules"]),
    ],
)
def test_the_readme_s_ways_in_work_in_a_fresh_clone(tmp_path, monkeypatch, way, results):
    shutil.copytree(SCENARIOS, tmp_path / "scenarios", ignore=shutil.ignore_patterns("baselines"))
    monkeypatch.chdir(tmp_path)
    for line in blocks(README, "sh")[way].splitlines():
        typed(line, *quicker(line))
    assert set(results) <= {path.name for path in (tmp_path / "results").iterdir()}


def test_the_tutorial_s_table_is_the_shipped_one():
    assert blocks(page("tutorial"), "csv") == [(SCENARIOS / "own_data/sprat.csv").read_text()]


@pytest.mark.slow
def test_the_tutorial_s_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands, printed = set(), ""
    for prose, language, text in re.findall(
        r"(.*?)```(\w+)\n(.*?)```", page("tutorial"), re.DOTALL
    ):
        if language == "text":  # what the last command printed
            assert text in printed
        elif language == "sh":
            for line in text.splitlines():
                commands.add(line.split()[1])
                printed = typed(line, *quicker(line))
        else:
            name = re.findall(r"`(\S+)`:\s*$", prose)[0]
            shorter = text.replace("years = 20", "years = 5")
            (tmp_path / name).write_text(text if name == QUOTED else shorter)
    assert commands == {"init", "fit", "run", "tune", "check", "advise"}
    assert simtest.load("results/quota").best["status"].item() in ("confirmed", "within_error")
