"""What it takes to repeat a result: its command, its resolved inputs, and the versions."""

from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

import tomlkit

from simtest.report.kit.content import Section
from simtest.report.kit.wording import quoted
from simtest.study.store.results import RECORD_FILES, Results, library_versions

_FIT_DEFAULTS = {"bootstrap": 0, "diagnostics": False, "shape": None, "use_catches": True}


def repeat_section(results: Results, level: int = 2) -> Section:
    """The facts, the command, and the inputs as they were resolved."""
    record = results.record
    settings = settings_of(results)
    versions = record.get("versions") or library_versions()
    facts = {
        "Seed": None if results.kind == "markov" else settings.get("seed"),
        "Replicates": None if results.kind in ("markov", "advise") else settings.get("replicates"),
        "Random numbers": record.get("bit_generator"),
        "Data hash": record.get("data_hash")
        if _stocks(results) or results.kind == "survey"
        else None,
        **{f"Hash of {file}": digest for file, digest in record.get("code_hashes", {}).items()},
        "Versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
        "Files": ", ".join(
            [
                RECORD_FILES[results.kind],
                *(f"{name}.csv" for name in results.tables),
                *(f"{name}.parquet" for name in sorted(results.large_tables)),
            ]
        ),
    }
    shown = {"Command": command(results)}
    if results.kind != "fit":
        what = "survey" if results.kind == "survey" else "scenario"
        shown[f"The {what}, with every default filled in"] = as_toml(settings)
    for name, stock in _stocks(results).items():
        shown[f"What is assumed of {name}"] = as_toml(stock)
    known = {name: str(value) for name, value in facts.items() if value is not None}
    return Section("To repeat this", level, facts=known, listings=shown)


def settings_of(results: Results) -> dict[str, Any]:
    """The resolved scenario or survey, or a fit's options."""
    key = {"fit": "options", "survey": "survey"}.get(results.kind, "scenario")
    return dict(results.record[key])


def _stocks(results: Results) -> Mapping[str, Any]:
    record = results.record
    return {results.name: record["stock"]} if results.kind == "fit" else record.get("stocks", {})


def command(results: Results) -> str:
    """The command that gives these results, from the folder in which it was first given."""
    settings, kind = settings_of(results), results.kind
    file = str(results.record.get("file", f"{results.name}.toml"))
    if kind == "fit":
        is_bundled = PurePosixPath(file).parent.parts[-2:] == ("simtest", "stocks")
        return f"simtest fit {quoted(results.name if is_bundled else file)}{_fit_flags(settings)}"
    flags = ["variance", "bootstrap", "seed"] if kind == "survey" else ["replicates", "seed"]
    swept = settings.get("sweep", {})
    given = {key: settings[key] for key in flags if key in settings and key not in swept}
    if kind == "markov":
        given = {}
    elif kind == "advise":
        given = {"year": results.record["year"]} if results.record["year"] else {}
    functions = [
        name
        for name, spec in settings.get("estimators", {}).items()
        if spec["model"] == "python" and ":" not in spec["function"]
    ]
    if functions or file == "scenario":  # only Python can pass a function or a dict
        arguments = ["scenario" if file == "scenario" else repr(file)]
        arguments += [f"{key}={value}" for key, value in given.items()]
        if functions:
            pairs = (f"{name!r}: {settings['estimators'][name]['function']}" for name in functions)
            arguments.append(f"estimators={{{', '.join(pairs)}}}")
        return f"simtest.{'solve_markov' if kind == 'markov' else kind}({', '.join(arguments)})"
    options = "".join(f" --{key} {value}" for key, value in given.items())
    options += " --transitions" if "transitions" in results.tables else ""
    return f"simtest {kind} {quoted(file)}{options}"


def _fit_flags(options: Mapping[str, Any]) -> str:
    flags = {
        "bootstrap": f" --bootstrap {options['bootstrap']}",
        "diagnostics": f" --diagnostics --peels {options['peels']}",
        "shape": f" --shape {options['shape']}",
        "use_catches": " --no-catches",
    }
    changed = (flags[key] for key, default in _FIT_DEFAULTS.items() if options[key] != default)
    points = "".join(f" --reference-point {name}" for name in options.get("reference_points", []))
    return f" --estimator {options['estimator']}{''.join(changed)}{points} --seed {options['seed']}"


def as_toml(settings: Mapping[str, Any]) -> str:
    """Settings in the form of an input file."""
    return tomlkit.dumps(_given(settings)).strip()


def toml_value(value: Any) -> str:
    """One setting, on one line."""
    holder = tomlkit.array()  # within an array, a table is written inline
    holder.append(_given(value))
    return holder.as_string()[1:-1]


def _given(value: Any) -> Any:
    """Without what is not set, which TOML can only leave out."""
    if isinstance(value, Mapping):
        return {key: _given(item) for key, item in value.items() if item not in (None, {})}
    if isinstance(value, list | tuple):
        return [_given(item) for item in value]
    return value
