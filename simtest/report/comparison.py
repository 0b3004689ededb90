"""The report that compares several results, of one kind or of several."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from simtest.data.doubts import codes_of
from simtest.data.estimates import CONVERGED
from simtest.report import sections
from simtest.report.differences import differing, distinct_names, factorial_grid, value_text
from simtest.report.egg_survey.charts import biomass_chart
from simtest.report.egg_survey.tables import SURVEY_HEADINGS, survey_cells
from simtest.report.findings import findings
from simtest.report.fit.charts import fits_compared_chart
from simtest.report.fit.findings import main_estimates
from simtest.report.kit import selection
from simtest.report.kit.canvas import MOST_PANELS
from simtest.report.kit.content import Chart, Section, TextTable
from simtest.report.kit.selection import group_label, split, units_of, varying, where
from simtest.report.kit.tables import MOST_ROWS, finished, table_of
from simtest.report.kit.wording import error_note, estimator_name, left_out
from simtest.report.provenance import repeat_section
from simtest.report.run.case_charts import comparison_chart
from simtest.report.run.decision import decision_tables
from simtest.report.run.error_charts import draw_estimates, estimates_caption, recent_years
from simtest.report.run.error_tables import error_table, overview_tables
from simtest.report.run.failures import failure_section
from simtest.report.run.findings import error_findings
from simtest.report.run.policy_charts import tradeoff_chart
from simtest.report.run.policy_tables import score_table
from simtest.report.run.worst import judged_rows
from simtest.study.store.results import Results

Named = dict[str, Results]
_MOST_NAMED, _MOST_SETTINGS, _MOST_COLUMNS = 4, 6, 4


def comparison_sections(results: Sequence[Results]) -> list[Section]:
    """What can be set side by side, and then each result's own findings."""
    named = dict(zip(distinct_names(results), results, strict=True))
    judged = _judged_rows(named)
    last = selection.last_year(where(judged, judged["is_main"])) if len(judged) else judged
    joint = [
        *_scenario_grids(named),
        *([comparison_chart(last)] if len(last) else []),
        *_tradeoffs(named),
        *_assessments(named),
    ]
    if surveys := _of_kind(named, "survey"):
        joint.append(biomass_chart("surveys", [(n, one.record) for n, one in surveys.items()]))
    parts = [_opening(named, judged, last)]
    if joint:
        parts.append(Section("Figures", charts=joint))
    parts.append(Section("Tables", tables=list(_tables(named, last))))
    for at, (name, one) in enumerate(named.items()):
        own = sections.finding_section(one, name)
        charts = []
        if one.kind in ("tune", "markov"):  # the figures above hold every other kind's main one
            main = next(sections.charts(one))
            charts.append(replace(main, name=f"{main.name}_{at + 1}"))
        parts += [
            replace(own, note="", charts=charts, tables=[*decision_tables(one), *own.tables]),
            *failure_section(one, 3),
            repeat_section(one, 3),
        ]
    return parts


def _of_kind(named: Named, *kinds: str) -> Named:
    return {name: one for name, one in named.items() if one.kind in kinds}


def _by_units(named: Named) -> list[Named]:
    """Only results in the same units can share a scale."""
    groups: dict[str, Named] = {}
    for name, one in named.items():
        groups.setdefault(units_of(one), {})[name] = one
    return list(groups.values())


def _numbered(name: str, at: int) -> str:
    return f"{name}_{at + 1}" if at else name


def _judged_rows(named: Named) -> pd.DataFrame:
    parts = [
        judged_rows(one).assign(run=name, units=units_of(one))
        for name, one in _of_kind(named, "run").items()
    ]
    parts = [part for part in parts if len(part)]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _opening(named: Named, judged: pd.DataFrame, last: pd.DataFrame) -> Section:
    """The runs' errors together, and the first finding of every other result."""
    found: list[str] = []
    tables: list[TextTable] = []
    runs = {rows["run"].iloc[0]: rows for rows in split(last, ["run"])}
    if runs:
        fits = sum(selection.fit_count(named[name], rows) for name, rows in runs.items())
        found += error_findings(judged, fits)
        tables += overview_tables(judged, _units_note(last))
    if len(runs) == 1:
        found.insert(0, f"Only {next(iter(runs))} tests estimators.")
    if others := [[name, findings(one)[0]] for name, one in named.items() if name not in runs]:
        tables.append(finished("", ["Result", "First finding"], others, [0, 1]))
    found.append("Each result's own findings follow the tables.")
    return Section(
        "Findings", warnings=_warned(named), sentences=found, note=error_note(found), tables=tables
    )


def _units_note(last: pd.DataFrame) -> str:
    units = last["units"].unique()
    return f"Biomass is in {units[0]}." if len(units) == 1 and units[0] else ""


def _warned(named: Named) -> list[str]:
    found = [
        f"{name} is in doubt ({', '.join(codes)}), and so is its place in every comparison here."
        for name, one in named.items()
        if (codes := codes_of(one.record))
    ]
    if names := [name for name, one in named.items() if one.record.get("warnings")]:
        found.append(f"These results have warnings, given with them below: {', '.join(names)}.")
    return found


def _scenario_grids(named: Named) -> Iterator[Chart]:
    runs = {
        name: one
        for name, one in _of_kind(named, "run").items()
        if selection.main_rows(one)["year"].nunique() > 1
    }
    for at, group in enumerate(_by_units(runs)):
        names, members = list(group), list(group.values())
        grid = factorial_grid(members)
        if grid is not None and (grid.columns > _MOST_COLUMNS or len(members) > 2 * MOST_PANELS):
            grid = None
        order = grid.order if grid else list(range(min(len(members), MOST_PANELS)))
        mains = [selection.main_rows(members[place]) for place in order]
        series = [split(rows, selection.label_columns(rows))[0] for rows in mains]
        if grid:
            series = [recent_years(members[p], rows) for p, rows in zip(order, series, strict=True)]
        estimators = ["estimator"] if pd.concat(series)["estimator"].nunique() > 1 else []
        titles = []
        for cell, (place, main, rows) in enumerate(zip(order, mains, series, strict=True)):
            own = group_label(rows, list(dict.fromkeys([*varying(main), *estimators])))
            settings = grid.titles[cell] if grid else ""
            titles.append("\n".join(filter(None, [names[place], own, settings])))
        caption = estimates_caption(pd.concat(series))
        if not estimators:
            caption = f"Estimates by {estimator_name(series[0]['estimator'].iloc[0])}. {caption}"
        if grid:
            caption += " Each panel has its own log scale, and summary.csv has the earlier years."
        if any(varying(main) for main in mains):
            caption += " Of a run with several cases, policies or estimators, the first is shown."
        caption += left_out(len(order), len(members), "runs", "each folder's summary")
        columns, units = grid.columns if grid else None, units_of(members[0])
        draw = partial(draw_estimates, series, titles, units, columns, 0 if grid else None)
        yield Chart(_numbered("scenarios", at), "Truth against estimates", caption, draw)


def _scores(named: Named) -> pd.DataFrame:
    parts = [
        selection.policy_scores(one.tables["performance"]).assign(
            run=name, units=units_of(one), spawning_units=selection.spawning_units(one)
        )
        for name, one in named.items()
        if "performance" in one.tables
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _tradeoffs(named: Named) -> Iterator[Chart]:
    # Risks of falling under different limits are different things.
    groups = split(_scores(named), ["units", "spawning_units", "limit"])
    for at, scores in enumerate(groups[:_MOST_NAMED]):
        units, spawning = scores[["units", "spawning_units"]].iloc[0]
        chart = tradeoff_chart(scores, units, spawning, _numbered("tradeoff", at))
        runs = f" From {', '.join(scores['run'].unique())}."
        note = left_out(_MOST_NAMED, len(groups), "limits", "each folder's performance")
        yield replace(chart, caption=chart.caption + runs + note)


def _assessments(named: Named) -> Iterator[Chart]:
    groups: dict[tuple[str, str], list[tuple[str, pd.DataFrame]]] = {}
    for name, one in _of_kind(named, "fit").items():
        if one.record["status"] == CONVERGED:
            rows = main_estimates(one)
            groups.setdefault((rows["quantity"].iloc[0], units_of(one)), []).append((name, rows))
    for at, ((_, units), fits) in enumerate(groups.items()):
        yield fits_compared_chart(_numbered("assessments", at), fits, units)


def _tables(named: Named, last: pd.DataFrame) -> Iterator[TextTable]:
    about = [
        [name, sections.KINDS[one.kind], one.record.get("description", "")]
        for name, one in named.items()
    ]
    yield finished("What is compared", ["Result", "Kind", "Description"], about, [0, 1, 2])
    if len(last):
        yield error_table("Errors in the last year", last, _units_note(last))
    if len(scores := _scores(named)):
        yield score_table("Performance of the policies", scores, "each folder's performance", "")
    if fits := _of_kind(named, "fit"):
        rows = pd.concat(
            main_estimates(one).tail(1).assign(fit=name, units=units_of(one))
            for name, one in fits.items()
        )
        columns = ["fit", "quantity", "units", "year", "estimate", "se", "hessian_lower"]
        columns += ["hessian_upper", "corrected"]
        yield table_of("The latest estimates", rows, "each folder's estimates", columns)
    if surveys := _of_kind(named, "survey"):
        cells = [[name, *survey_cells(one)] for name, one in surveys.items()]
        yield finished("Spawning biomass (t)", ["Survey", *SURVEY_HEADINGS], cells, [0])
    for kinds in (("run", "markov", "tune"), ("fit",), ("survey",)):
        yield from _settings_table(_of_kind(named, *kinds))


def _settings_table(named: Named) -> Iterator[TextTable]:
    settings = differing(list(named.values()))
    if not settings:
        return
    rows = [[key, *map(value_text, values)] for key, values in settings.items()]
    headings, note = ["Setting", *named], ""
    if len(settings) <= _MOST_SETTINGS:
        headings = ["Result", *settings]
        rows = [[name, *(row[at + 1] for row in rows)] for at, name in enumerate(named)]
    elif len(rows) > MOST_ROWS:
        rows, note = rows[:MOST_ROWS], f"Shown: the first {MOST_ROWS} of {len(rows):,} settings."
    yield finished("Settings that differ", headings, rows, range(len(headings)), note)
