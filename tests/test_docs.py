"""The manual and the shipped files say what the program does."""

import json
import re
import shlex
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
from tests.support import ROOT, cli

DOCS = ROOT / "docs"
SCHEMAS = {name.split(".")[0]: json.loads(text) for name, text in schema_files().items()}
PAGES = {
    "stock": ["stock-files", "numbers-at-age", "catch-at-age"],
    "scenario": [
        "scenario-files",
        "markov",
        "tuning",
        "harvest-rules",
        "egg-production",
        "own-estimator",
        "numbers-at-age",
    ],
    "survey": ["egg-production"],
}


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


def code_words(text):
    """The names that stand in code blocks or between backticks."""
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"```.*?```|`[^`\n]+`", text, re.DOTALL))))


def keys_of(schema):
    return {
        key for part in [schema, *schema["$defs"].values()] for key in part.get("properties", {})
    }


@pytest.mark.parametrize("kind", SCHEMAS)
def test_the_reference_has_every_key_of_the_schema(kind):
    assert not keys_of(SCHEMAS[kind]) - code_words("\n".join(map(page, PAGES[kind])))


@pytest.mark.parametrize("kind", SCHEMAS)
def test_every_key_of_the_schema_has_a_description(kind):
    sections = {kind: SCHEMAS[kind], **SCHEMAS[kind]["$defs"]}
    keys = {(n, k): key for n, s in sections.items() for k, key in s.get("properties", {}).items()}
    assert len(keys) > 30
    assert not [place for place, key in keys.items() if not key.get("description")]


@pytest.mark.parametrize("kind", ["stock", "scenario"])
def test_the_reference_has_no_key_that_the_schema_lacks(kind):
    first_cells = re.findall(r"^\| (`\w+`(?:, `\w+`)*) \|", page(PAGES[kind][0]), re.MULTILINE)
    listed = code_words(" ".join(first_cells))
    assert len(listed) > 20
    assert not listed - keys_of(SCHEMAS[kind])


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
        assert f"simtest.{name}" in text
        assert getattr(simtest, name)


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    readme = ROOT / "README.md"
    for path in [readme, *DOCS.glob("*.md")]:
        for file, anchor in re.findall(
            r"\]\(([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")
        ):
            target = path.parent / file if file else path
            assert target.is_file(), (path.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]
        assert path == readme or f"(docs/{path.name})" in readme.read_text(encoding="utf-8")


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
def test_the_tutorial_s_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands, printed = [], ""
    for prose, language, text in re.findall(
        r"(.*?)```(\w+)\n(.*?)```", page("tutorial"), re.DOTALL
    ):
        if language == "text":  # what the last command printed
            assert text in printed
            continue
        if language != "sh":
            (tmp_path / re.findall(r"`(\S+)`:\s*$", prose)[0]).write_text(text)
            continue
        for line in text.splitlines():
            ran = cli(*shlex.split(line)[1:])
            assert ran.code == 0, (line, ran.err)
            commands.append(line.split()[1])
            printed = ran.out
    assert set(commands) == {"init", "fit", "run", "tune", "check", "advise"}
    assert simtest.load("results/quota").best["status"].item() in ("confirmed", "within_error")
