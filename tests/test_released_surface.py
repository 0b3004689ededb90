"""What worked with the first release still works, and what it stored still opens.

`data/released_1.json` was made from that release and is never written again. It lists facts by
their owner. Facts may be added, but none may go, and nothing new may be required.
"""

import inspect
import json
import shutil
import tomllib
from collections import defaultdict
from pathlib import Path

import pandas as pd
import pytest
import typer

import simtest
from simtest.cli.main import app
from tests.support import DATA, SCENARIOS, SURVEYS, cli, scenario

REQUIRES = "requires "
STOCKS = ("anchovy_1993", "anchovy_1994", "maccall_1980")
SURVEY_FILES = ("egg_survey_1982", "egg_survey_1982_larvae", "egg_survey_raw")
CLOSED_LOOP = """\
stock = "anchovy_1994"
replicates = 4
projection = { years = 2, informed_by = "smpar", biomass_limit = 100.0 }
estimators = { smpar = { model = "smpar" }, fox = { model = "fox" } }
policies.rule = { slope = 0.3, cutoff = 100.0 }
expect.fits = { measure = "failure_rate", estimator = "smpar", below = 1.0 }
"""


@pytest.fixture(scope="module")
def released():
    return json.loads((DATA / "released_1.json").read_text(encoding="utf-8"))


def broken(then, now):
    """Each way in which `now` fails a program that was written for `then`."""
    found = []
    for owner, facts in then.items():
        if owner not in now:
            found.append(f"{owner}: gone")
            continue
        lost, new = set(facts) - set(now[owner]), set(now[owner]) - set(facts)
        found += [f"{owner}: lost {fact}" for fact in lost if not fact.startswith(REQUIRES)]
        found += [f"{owner}: now {fact}" for fact in new if fact.startswith(REQUIRES)]
    return sorted(found)


def parameters(function):
    facts = set()
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD, p.VAR_POSITIONAL):
            facts.add(f"{'*' * (p.kind is p.VAR_POSITIONAL)}{p.name} at position {position}")
        if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY, p.VAR_KEYWORD):
            facts.add(f"{'**' * (p.kind is p.VAR_KEYWORD)}{p.name} by keyword")
        if p.default is not p.empty:
            facts.add(f"{p.name} = {p.default!r}")
        elif p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            facts.add(REQUIRES + p.name)
    return facts


def functions():
    found = {"simtest": set(simtest.__all__)}
    for name in simtest.__all__:
        value = getattr(simtest, name)
        if inspect.isclass(value):
            found[name] = {f"is a {base.__name__}" for base in value.__mro__}
        elif callable(value):
            found[name] = parameters(value)
    return found


def commands():
    group = typer.main.get_command(app)
    found = {}
    for name, command in {"": group, **group.commands}.items():
        facts = found[f"simtest {name}".strip()] = set()
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for p in command.params:
            # An argument's name is never typed, so only its place counts.
            labels = [f"argument {arguments.index(p) + 1}"] if p in arguments else p.opts
            for label in labels:
                facts.add(label)
                facts.add(REQUIRES + label if p.required else f"{label} = {p.default}")
                facts.update(f"{label} is undone by {off}" for off in p.secondary_opts)
                if p.nargs == -1 or p.multiple:
                    facts.add(f"{label} takes several")
    return found


def alternatives(node, root):
    """The plain schemas that a node allows, with references and unions resolved."""
    if not isinstance(node, dict):
        return []
    if "$ref" in node:
        target = root
        for part in node["$ref"].split("/")[1:]:
            target = target[part]
        return alternatives(target, root)
    members = [m for key in ("anyOf", "oneOf", "allOf") for m in node.get(key, [])]
    return [plain for m in members for plain in alternatives(m, root)] if members else [node]


def choices(node):
    return node.get("enum", [node["const"]] if "const" in node else [])


def file_keys(folder):
    """Each section's keys. `[name]` is its `model`, `*` a name of the user's, and `[]` an item."""
    found, required = defaultdict(set), defaultdict(list)

    def value(owner, key, node, root):
        found[owner].add(key)
        # A section's default only repeats those of its keys.
        if "default" in node and not isinstance(node["default"], dict):
            found[owner].add(f"{key} = {json.dumps(node['default'])}")
        for plain in alternatives(node, root):
            allowed = [json.dumps(c) for c in choices(plain)] or [plain.get("type", "anything")]
            found[owner].update(f"{key} takes {a}" for a in allowed if a != "null")
            if "items" in plain:
                value(owner, f"{key}[]", plain["items"], root)
            if isinstance(plain.get("additionalProperties"), dict):
                value(owner, f"{key}.*", plain["additionalProperties"], root)
            if "properties" in plain:
                section(f"{owner}.{key}", plain, root)

    def section(path, node, root):
        keys = dict(node["properties"])
        model = keys.pop("model", {})
        if "default" in model:
            found[path].add(f"model = {json.dumps(model['default'])}")
        names = [name for plain in alternatives(model, root) for name in choices(plain)]
        for owner in [f"{path}[{name}]" for name in names] or [path]:
            required[owner].append(set(node.get("required", [])) - {"model"})
            for key, child in keys.items():
                value(owner, key, child, root)

    for file in simtest.examples(folder):
        if file.name.endswith(".schema.json"):
            root = json.loads(file.read_text(encoding="utf-8"))
            for plain in alternatives(root, root):
                section(file.name.removesuffix(".schema.json"), plain, root)
    for owner, sets in required.items():
        found[owner].update(REQUIRES + key for key in set.intersection(*sets))
    return found


def key_paths(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}".lstrip(".")
            yield from key_paths(item, f"{path}.{key}")
    elif isinstance(value, list | tuple):
        for item in value:
            yield from key_paths(item, f"{path}[]")


def describe(owner, value):
    """What a program can reach from a returned object, leaving out the names of our classes."""
    if isinstance(value, pd.DataFrame):
        names = [f"index {name}" for name in value.index.names if name]
        names += [f"attrs {name}" for name in value.attrs]
        return {owner: {*names, *(c for c in value.columns if isinstance(c, str))}}
    if isinstance(value, dict):
        found = {owner: set(key_paths(value))}
        for name, table in value.items():
            if isinstance(table, pd.DataFrame):
                found |= describe(f"{owner}.{name}", table)
        return found
    found = {owner: set()}
    for name in dir(value):
        if name.startswith("_"):
            continue
        member = getattr(value, name)
        found[owner].add(name)
        kinds = (bool, int, float, str, tuple, list, dict, Path, pd.DataFrame)
        found[owner].update(f"{name} is a {k.__name__}" for k in kinds if isinstance(member, k))
        if callable(member):
            found[f"{owner}.{name}()"] = parameters(member)
        elif isinstance(member, dict | pd.DataFrame):
            found |= describe(f"{owner}.{name}", member)
    return found


def small_chain():
    spec = tomllib.loads((SCENARIOS / "markov_policies.toml").read_text())
    return spec | {
        "replicates": 20,
        "projection": {"years": 20, "burn_in": 5, "biomass_thresholds": [0.5]},
        "markov": {"states": 8, "lowest": 0.2, "highest": 16.0},
        "policies": {"optimal": spec["policies"]["optimal"]},
        "tune": {"use_markov_grid": True, "steps": 2, "refinements": 1},
    }


def call_everything(home):
    """What each public function returns, and the files that it writes in its own folder."""
    loop = home / "loop.toml"
    loop.write_text(CLOSED_LOOP)
    table = home / "herring.csv"
    table.write_text("year,catch,A,A_cv,B,B_cv\n2001,5,9,0.2,8,0.3\n2002,6,7,0.2,6,0.3\n")
    eggs = tomllib.loads((SCENARIOS / "egg_survey_design.toml").read_text())
    quiet = {"jobs": 1, "report": False}
    calls = {
        "run": lambda out: simtest.run(loop, out=out, save_data=True, jobs=1),
        "run_eggs": lambda out: simtest.run(eggs, replicates=2, out=out, **quiet),
        "fit": lambda out: simtest.fit(
            "anchovy_1994", bootstrap=20, diagnostics=True, peels=2, out=out, jobs=1
        ),
        "fit_logistic": lambda out: simtest.fit("maccall_1980", out=out, **quiet),
        "fit_fox": lambda out: simtest.fit("anchovy_1994", estimator="fox", out=out, **quiet),
        "solve_markov": lambda out: simtest.solve_markov(small_chain(), out=out, transitions=True),
        "tune": lambda out: simtest.tune(small_chain(), out=out, jobs=1),
        "survey": lambda out: simtest.survey(
            SURVEYS / "egg_survey_raw.toml", bootstrap=50, out=out
        ),
        "survey_larvae": lambda out: simtest.survey(
            SURVEYS / "egg_survey_1982_larvae.toml", out=out, report=False
        ),
        "check_update": lambda out: simtest.check(loop, baselines=out, update=True, **quiet),
        "check": lambda out: simtest.check(
            loop, baselines=home / "check_update", junit=out / "junit.xml", out=out, **quiet
        ),
        "init": lambda out: simtest.init(table, out=out),
    }
    returned = {name: call(home / name) for name, call in calls.items()}
    for name in ("run", "fit", "solve_markov", "tune", "survey"):
        returned[f"load({name})"] = simtest.load(returned[name].folder)
    returned |= {
        "transition_matrix": returned["solve_markov"].transition_matrix("optimal"),
        "observation": returned["survey"].observation(index="E", year=2020, time=0.1, units="t"),
        "growth_rate": simtest.growth_rate(pd.DataFrame({"age": [1, 2, 3], "weight": [2, 3, 5]})),
        "combine_indices": simtest.combine_indices(table, "A", "B"),
    }
    objects = {}
    for name, value in returned.items():
        objects |= describe(name, value)
    simtest.examples(home / "examples")
    files = {}
    for name in [*calls, "examples"]:
        written = [p.relative_to(home / name) for p in (home / name).rglob("*") if p.is_file()]
        files[name] = {p.as_posix() for p in written if ".simtest" not in p.parts}
    return {"objects": objects, "files": files}


def stock_hashes(name):
    fox = {"model": "fox"}
    run = simtest.run(
        scenario(stock=name, replicates=1, operating_model=fox, estimators={"fox": fox}), jobs=1
    )
    return {"fit": simtest.fit(name, jobs=1).record["data_hash"], "run": run.record["data_hash"]}


def survey_hash(name):
    return simtest.survey(SURVEYS / f"{name}.toml", bootstrap=0).record["data_hash"]


@pytest.fixture(scope="module")
def called(tmp_path_factory):
    return call_everything(tmp_path_factory.mktemp("called"))


def test_additions_pass_but_losses_and_new_requirements_do_not():
    then = {"f": parameters(lambda a, b=1: None)}
    assert not broken(then, {"f": parameters(lambda a=0, b=1, *, c=2: None), "g": set()})
    for changed in (lambda a, b=2: 0, lambda a, *, b=1: 0, lambda a, b=1, *, c: 0, lambda a: 0):
        assert broken(then, {"f": parameters(changed)})
    assert broken(then, {})


def test_public_names_keep_their_parameters(released):
    assert broken(released["functions"], functions()) == []


def test_returned_objects_keep_their_members_columns_and_keys(released, called):
    assert broken(released["objects"], called["objects"]) == []


def test_commands_write_the_same_files(released, called):
    assert broken(released["files"], called["files"]) == []


def test_commands_keep_their_arguments_and_flags(released):
    assert broken(released["commands"], commands()) == []


@pytest.mark.parametrize("formula", ["paper", "textbook"])
def test_the_variance_flag_keeps_its_choices(formula, tmp_path):
    file = SURVEYS / "egg_survey_1982.toml"
    assert cli("survey", file, "--variance", formula, "--no-report", "--out", tmp_path).code == 0


def test_input_files_keep_their_keys_choices_and_defaults(released, tmp_path):
    assert broken(released["file_keys"], file_keys(tmp_path)) == []


@pytest.mark.parametrize("name", STOCKS)
def test_a_stock_keeps_its_data_hash(released, name):
    assert stock_hashes(name) == released["stock_hashes"][name]


@pytest.mark.parametrize("name", SURVEY_FILES)
def test_a_survey_keeps_its_data_hash(released, name):
    # The release hashed a pickle, so moving or renaming a class of survey data changes this.
    assert survey_hash(name) == released["survey_hashes"][name]


def holds(whole, part):
    """Whether JSON `whole` has all of `part`, and perhaps more keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], item) for key, item in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def unpack(released, name, folder):
    """Stored results: from format_1/, or from the frozen list for the kinds that it lacks."""
    if name not in released["stored"]:
        return shutil.copytree(DATA / "format_1" / name, folder / name)
    for file, lines in released["stored"][name].items():
        (folder / name / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / name / file).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("name", ["small", "anchovy_1994", "markov", "tune", "survey"])
def test_stored_results_open_whole(released, name, tmp_path):
    folder = unpack(released, name, tmp_path)
    (record_file,) = folder.glob("*.json")
    record = json.loads(record_file.read_text(encoding="utf-8"))
    result = simtest.load(folder)
    pairs = []
    for table, about in record["tables"].items():
        text = dict.fromkeys(about["text_columns"], str)
        pairs.append((result.tables[table], pd.read_csv(folder / f"{table}.csv", dtype=text)))
    pairs += [
        (getattr(result, table), pd.read_parquet(folder / f"{table}.parquet"))
        for table in record["large_tables"]
    ]
    for opened, stored in pairs:
        # A blank cell of text may be read as "" or as missing.
        sides = (t[stored.columns].astype(object) for t in (opened, stored))
        pd.testing.assert_frame_equal(*(t.mask(t.isna(), "") for t in sides), rtol=1e-12, atol=0)
    for key in record.keys() - {"kind", "name", "tables", "large_tables"}:
        assert holds(result.record[key], record[key]), key
    assert result.findings
    assert result.plot().axes


def test_a_stored_chain_gives_its_transition_matrix(released, tmp_path):
    matrix = simtest.load(unpack(released, "markov", tmp_path)).transition_matrix("optimal")
    assert matrix.iloc[3].tolist() == pytest.approx(released["transitions_from_fourth_state"])


def test_a_stored_stock_file_gives_its_stored_fit():
    stored = simtest.load(DATA / "format_1" / "anchovy_1994")
    again = simtest.fit(DATA / "format_1" / "anchovy_1994.toml", jobs=1)
    assert again.record["data_hash"] == stored.record["data_hash"]
    assert again.objective == pytest.approx(stored.objective)
