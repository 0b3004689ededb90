"""A draft from Stock Synthesis's Report.sso, and from its data file if that is given too."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from simtest.engine.arrays import Floats
from simtest.errors import InputError
from simtest.files.decoding import decode, read_bytes
from simtest.importers.ages.draft import AgeDraft, DraftFit, DraftFleet, DraftSurvey
from simtest.importers.stock_synthesis import report_ages, report_biology
from simtest.importers.stock_synthesis.age_samples import samples_in_file, yearly_compositions
from simtest.importers.stock_synthesis.report_fleets import read_fleets
from simtest.importers.stock_synthesis.report_model import ReportedModel
from simtest.importers.stock_synthesis.report_recruitment import read_curves, recruitment_lag
from simtest.importers.stock_synthesis.report_surveys import SurveyReader
from simtest.importers.stock_synthesis.report_text import Report


def draft_from_report(report: Report, data_file: Path | None) -> AgeDraft:
    """The fitted years. Its forecast is left out, and its benchmarks are the future."""
    model, notes = ReportedModel(report), list[str]()
    weight = report_biology.stock_weight(model)
    fleets = read_fleets(model, weight, notes)
    fishing = np.asarray(sum(fleet.fishing_at_age()[:-1] for fleet in fleets.values()))
    mortality = report_biology.natural_mortality(model, fishing, notes)
    loss = mortality[:-1] + fishing
    spawning = report_biology.read_spawning(model, loss, notes)
    # Fish that settle in the year after they are spawned may have no age 0.
    first_age = int(np.argmax(model.numbers[1:].any(axis=(0, 1, 2))))
    entry = int(np.argmax(model.numbers[1:, :, :, first_age].any(axis=(0, 2))))
    recruits = model.numbers[:, entry, :, first_age].sum(axis=1)
    lag, factor = recruitment_lag(model, recruits, first_age or int(entry < spawning.season))
    from_age = int(report.find("TIME_SERIES", r"BioSmry_age:_(\d+)") or 0)
    fit = DraftFit(
        model.numbers,
        spawning.biomass,
        *read_curves(model, lag, factor, notes),
        recruitment_season=entry,
        spawning_unit=report_biology.spawning_unit(model, spawning.fecundity, weight),
        biomass_from_age=min(from_age, model.shape[3] - 1),
    )
    year = float(model.lengths.sum())
    draft = AgeDraft(
        f"Stock Synthesis {model.version}",
        model.years,
        np.arange(model.shape[3]),
        mortality,
        weight,
        spawning.fecundity,
        is_fecundity=True,
        units="t",
        seasons=model.lengths / year,
        spawning_time=spawning.time / year,
        mean_f_ages=_mean_f_ages(model, first_age, notes),
        fleets=list(fleets.values()),
        fit=fit,
        notes=notes,
    )
    surveys = SurveyReader(model, draft, loss, first_age).read()
    draft.surveys = list(surveys.values())
    _add_compositions(draft, model, loss, {**surveys, **fleets}, data_file, first_age)
    for survey in draft.surveys:
        if survey.measures == "spawners" and survey.name not in draft.compositions:
            survey.selectivity = None
    if np.isfinite(weight[-1]).all():
        notes.append(
            "The future has the biology and selectivity of the assessment's benchmarks: the "
            "tables' rows `future`. Its own forecast is left out."
        )
    if year < 0.99:
        notes.append(f"A year of this model is {12 * year:.3g} months, and rates are per that.")
    return _in_own_terms(draft, first_age, year if year < 0.99 else 1.0)


def _mean_f_ages(model: ReportedModel, first_age: int, notes: list[str]) -> list[int] | None:
    basis = model.report.find("DERIVED_QUANTITIES", r"^F_\w+_basis:.*?with_F=(.*)") or ""
    if ages := re.search(r"ages_(\d+)_(\d+)", basis):
        first, last = np.clip([int(ages[1]), int(ages[2])], first_age, model.shape[3] - 1).tolist()
        notes.append(
            f"F is the plain mean over ages {first} to {last}, which the assessment's F is of; "
            "that may weight them by their numbers."
        )
        return [first, last]
    if "Exploit" in basis:
        notes.append(
            "The assessment prints an exploitation rate as its F. Here F is the sum of the fleets' "
            "F over the year."
        )
    return None


def _add_compositions(
    draft: AgeDraft,
    model: ReportedModel,
    loss: Floats,
    sources: dict[int, DraftFleet | DraftSurvey],
    data_file: Path | None,
    first_age: int,
) -> None:
    assert draft.fit is not None
    notes: list[str] = []
    error = report_ages.ageing_error(model, notes)
    if data_file is None:
        found = report_ages.expected_samples(model, draft, loss, sources, error)
    else:
        text = decode(read_bytes(data_file), data_file)[0]
        head, found = samples_in_file(text, data_file)
        shape = (head.first_year, head.last_year, len(head.months), head.sexes, head.oldest_age + 1)
        own = (int(model.years[0]), int(model.years[-1]), *model.shape[1:])
        if shape != own:
            about = "{} to {}, {} season(s), {} sex(es) and {} ages".format
            raise InputError(
                f"{data_file}: this is not the data file of {model.report.path}. It has "
                f"{about(*shape)}, and the report has {about(*own)}."
            )
        found = report_ages.at_fitted_sizes(found, model)
    names = {fleet: source.name for fleet, source in sources.items()}
    ages = draft.ages[first_age:]
    draft.compositions = yearly_compositions(found, names, draft.years, ages, draft.notes)
    if not draft.compositions:
        return
    draft.notes += notes
    draft.fit.ageing_error = None if error is None else error[first_age:].tolist()
    if data_file is None:
        name = model.report.find("", r"^Data_File:\s*(.*\S)") or "its data file"
        draft.notes.append(
            "The report has the sizes of the age samples, which is all that simulating them needs, "
            "but not their contents. The table of compositions holds the expected ones, so a fit "
            f"to it is too good. For the real ones, give {name} too."
        )


def _in_own_terms(draft: AgeDraft, first_age: int, year: float) -> AgeDraft:
    """From the first age that has fish, and with rates for each of the model's years."""
    assert draft.fit is not None

    def cut(table: Floats) -> Floats:
        return table[..., first_age:]

    for source in draft.sources:
        if source.selectivity is not None:
            source.selectivity = cut(source.selectivity)
        if source.weight is not None:
            source.weight = cut(source.weight)
    for fleet in draft.fleets:
        assert fleet.fishing is not None
        fleet.fishing = year * fleet.fishing
    return replace(
        draft,
        ages=draft.ages[first_age:],
        mortality=year * cut(draft.mortality),
        weight=cut(draft.weight),
        fertility=cut(draft.fertility),
        fit=replace(draft.fit, numbers=cut(draft.fit.numbers)),
    )
