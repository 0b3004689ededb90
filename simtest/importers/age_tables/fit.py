"""The fit in a folder of tables: its years, its units, its plus group and its process error."""

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.files.tables.units import unit_of
from simtest.importers.age_tables.biology import TableReader, unit_factor
from simtest.importers.age_tables.files import AgeFiles
from simtest.importers.age_tables.samples import spawning_biomass
from simtest.importers.age_tables.summary import ReportedSeries
from simtest.importers.age_tables.year_age import rounding_of
from simtest.importers.ages.averages import ratio
from simtest.importers.ages.draft import AgeDraft, DraftFit, without_future
from simtest.importers.toml_text import significant
from simtest.stock_files.ages.spec import TruthRecruitment
from simtest.stock_files.years import spans

_TOLERANCE, _WIDEST_TOLERANCE = 0.001, 0.05
_NO_PROCESS_ERROR = 1e-4
_STEADY, _LEAST_BIAS = 0.95, 0.005  # of the departures: the share that recurs, and its size
_SUM_OF_PRODUCTS = 0.05  # how far a reported catch commonly is from numbers times weights


def fitted_shape(files: AgeFiles) -> tuple[Ints, Ints]:
    """The years with a catch, and one more if a survey informs it. Later ones are a forecast."""
    numbers, fishing = files.need("numbers"), files.need("F")
    for table in (numbers, fishing):
        if table.years is None or table.ages is None or (np.diff(table.ages) != 1).any():
            raise InputError(
                f"{table.path}: it needs a row for each year and a column for each age."
            )
    assert numbers.years is not None and numbers.ages is not None and fishing.ages is not None
    years, ages = numbers.years, numbers.ages
    if len(ages) < 2 or not np.isin(fishing.ages, ages).all():
        raise InputError(
            f"{fishing.path}: it has the ages {spans(fishing.ages.tolist())}, and "
            f"{numbers.path.name} has {spans(ages.tolist())}."
        )
    rates = fishing.at(years, fishing.ages)
    is_fitted = np.isfinite(numbers.values).all(axis=1) & np.isfinite(rates).any(axis=1)
    summary = ReportedSeries(files.summary)
    series = [summary.column(what, years) for what in ("catch", "observed", "landings")]
    counted = TableReader(files, years, ages).counted_catch()[:, 0]
    has_catch = np.isfinite(counted if np.isfinite(counted).any() else series).reshape(
        -1, len(years)
    )
    if has_catch.any():
        last = years[has_catch.any(axis=0)][-1]
        after = np.array([last + 1])
        is_surveyed = any(
            np.isfinite(s.table.at(after, ages if s.table.ages is None else s.table.ages)).any()
            for s in files.surveys
        )
        is_fitted &= years <= last + is_surveyed
    kept = years[is_fitted]
    if len(kept) < 3 or (gaps := spans(np.setdiff1d(np.arange(kept[0], kept[-1]), kept).tolist())):
        problem = "fewer than three years" if len(kept) < 3 else f"a gap in {gaps}"
        raise InputError(f"{numbers.path} and {fishing.path.name} have {problem}, taken together.")
    if left_out := spans(np.setdiff1d(years, kept).tolist()):
        files.notes.append(f"Left out: {left_out}, being a forecast, or lacking some N or F.")
    return kept, ages


def implied_mortality(reader: TableReader) -> Floats | None:
    """With no table of M: what each age loses beyond F, if that is the same in every year."""
    numbers = reader.files.tables["numbers"].at(reader.years, reader.ages)
    fishing = np.nan_to_num(reader.files.tables["F"].at(reader.years, reader.ages))
    kept = ratio(numbers[1:, 1:-1], numbers[:-1, :-2])
    if not kept.size or not (kept > 0).all():
        return None
    implied = -np.log(kept) - fishing[:-1, :-2]
    if np.ptp(implied, axis=0).max() > 0.002:
        return None
    by_age = np.pad(np.median(implied, axis=0), (0, 2), mode="edge").round(4).clip(0)
    reader.files.notes.append("There is no table of M. It is what the numbers lose beyond F.")
    return np.tile(by_age, (len(reader.years), 1))


def add_fit(draft: AgeDraft, reader: TableReader) -> Floats:
    """Complete a draft that has its biology and its fleet. Returns the predicted catch at age."""
    files, years, fleet = reader.files, draft.years, draft.fleets[0]
    numbers, fishing = files.tables["numbers"].at(years, draft.ages), reader.whole("F")
    summary = ReportedSeries(files.summary)
    reported = summary.spawning_biomass(years)
    if reported is None:
        draft.warnings.append(
            "There is no summary.csv with the assessment's own SSB and Catch by year, so the "
            "tables, and their units, are checked against nothing."
        )
    elif (factor := unit_factor(reported, spawning_biomass(draft, numbers, fishing))) != 1:
        draft.notes.append(
            f"The weights are multiplied by {factor:g}, to give SSB in its own unit."
        )
        draft.weight, fleet.weight = factor * draft.weight, factor * fleet.weight
    draft.units = unit_of(summary.heading("ssb") or "") or ""
    loss = fishing + draft.mortality[:-1, 0, 0]
    caught = numbers * ratio(fishing * -np.expm1(-loss), loss)
    fleet.fishing = without_future(fishing)
    draft.plus_group, departures = _cohorts(numbers, loss)
    _refuse_steady_departures(files, draft.ages, departures)
    scatter = float(np.sqrt(np.mean(departures**2)))
    draft.mean_f_ages = summary.mean_f_ages(years, draft.ages, fishing)
    if draft.mean_f_ages is None and np.isfinite(summary.column("f", years)).any():
        draft.warnings.append(
            f"The summary's {summary.heading('f')} is not the plain mean of "
            f"{files.tables['F'].path.name} over any ages. Unless it is a weighted mean, the two "
            "are of different fits or years."
        )
    predicted = (caught * fleet.weight[:-1, 0, 0]).sum(axis=1)
    tolerance = _tolerance(draft, files, summary, numbers, caught)
    _set_catches(draft, summary, predicted, tolerance)
    draft.fit = DraftFit(
        numbers[:, None, None],
        reported,
        TruthRecruitment(model="hockey_stick"),
        process_error=scatter > _NO_PROCESS_ERROR,
        tolerance=tolerance if tolerance > _TOLERANCE else None,
    )
    _describe(draft, scatter)
    return caught


def _cohorts(numbers: Floats, loss: Floats) -> tuple[bool, Floats]:
    """Whether the last age keeps its own survivors; and ln(N / survivors), from the second age."""
    survivors = (numbers * np.exp(-loss))[:-1]
    plus = np.column_stack([survivors[:, :-2], survivors[:, -2:].sum(axis=1)])
    errors = [
        np.log(np.where((shares := ratio(numbers[1:, 1:], expected)) > 0, shares, 1.0))
        for expected in (plus, survivors[:, :-1])
    ]
    with_plus, without = (np.median(np.abs(error[:, -1])) for error in errors)
    is_plus = bool(with_plus <= without)
    return is_plus, errors[not is_plus]


def _refuse_steady_departures(files: AgeFiles, ages: Ints, departures: Floats) -> None:
    """What is the same in every year is no process error. A VPA's last age has its own rule."""
    inner = departures[:, :-1]
    usual = inner.mean(axis=0)
    if len(inner) < 4 or np.abs(usual).max(initial=0) < _LEAST_BIAS + files.tables["F"].rounding():
        return
    if np.mean(usual**2) > _STEADY * np.mean(inner**2):
        at = int(np.argmax(np.abs(usual)))
        names = [files.tables[role].path.name for role in ("F", "M") if role in files.tables]
        raise InputError(
            f"{files.tables['numbers'].path}: year after year, the fish of age {ages[at]} die at a "
            f"rate that is {abs(usual[at]):.2g} {'below' if usual[at] > 0 else 'above'} F plus M. "
            f"Check {' and '.join(names)}: they must be those of this fit, with all its deaths."
        )


def _tolerance(
    draft: AgeDraft, files: AgeFiles, summary: ReportedSeries, numbers: Floats, caught: Floats
) -> float:
    """What the rounding of N, F and the summary can explain."""
    weight = draft.fleets[0].weight[:-1, 0, 0]
    output, mass = (draft.weight * draft.fertility)[:-1, 0, 0], caught * weight
    in_numbers, in_fishing = (files.tables[role].rounding() for role in ("numbers", "F"))
    of_spawners = ratio(in_numbers * output.sum(axis=1), (numbers * output).sum(axis=1))
    slack = in_fishing * numbers * weight * (caught > 0) + in_numbers * ratio(mass, numbers)
    bounds = [of_spawners + in_fishing, ratio(slack.sum(axis=1), mass.sum(axis=1))]
    for at, what in enumerate(("ssb", "catch")):
        given = summary.column(what, draft.years)
        bounds[at] = (bounds[at] + ratio(np.array(rounding_of(given)), given))[np.isfinite(given)]
    widest = 1.1 * np.concatenate(bounds).max(initial=0)
    return significant(np.clip(widest, _TOLERANCE, _WIDEST_TOLERANCE), 2)[0]


def _set_catches(
    draft: AgeDraft, summary: ReportedSeries, predicted: Floats, tolerance: float
) -> None:
    """A summary's catch may be the predicted one or the observed. Only the first is a check."""
    fleet, given = draft.fleets[0], summary.column("catch", draft.years)
    fleet.catch = fleet.catch * unit_factor(predicted, fleet.catch)

    def gaps(other: Floats) -> Floats:
        return np.asarray((ratio(given, other) - 1)[np.isfinite(given) & (other > 0)])

    to_data, to_fit = gaps(fleet.catch), gaps(predicted)
    is_observed = (
        len(to_data) > 0
        and np.abs(to_fit).max(initial=0) > tolerance
        and np.median(np.abs(to_data)) < _SUM_OF_PRODUCTS
        # One that keeps in step with the fit, and not with the data, is a prediction that is off.
        and to_data.std() < 2 * to_fit.std() + tolerance
    )
    if is_observed and np.abs(to_data).max() <= tolerance:
        draft.notes.append("The summary's catch is the observed one, and so checks nothing.")
    elif is_observed:
        draft.warnings.append(
            f"The summary's catch is taken for the observed one, and so checks nothing. It is up "
            f"to {np.abs(to_data).max():.1%} from the catch's numbers times weights, and "
            f"{np.abs(to_fit).max():.1%} from the fit's. If it is the predicted catch, the tables "
            "are not those of the fit."
        )
    elif np.isfinite(given).any():
        fleet.reported = given
    for what in ("observed", "landings"):
        if not np.isfinite(fleet.catch).any() and summary.heading(what):
            fleet.catch = summary.column(what, draft.years)
            draft.warnings.append(
                f"The catch in the data is the summary's {summary.heading(what)}."
            )
    is_known = np.isfinite(fleet.catch)
    if (apart := np.abs(ratio(predicted, fleet.catch) - 1)[fleet.catch > 0].max(initial=0)) > 0.1:
        draft.notes.append(f"The fit's catch is up to {apart:.0%} from the observed one.")
    if missing := spans(draft.years[~is_known].tolist()):
        draft.notes.append(
            f"No catch is given for {missing}: the data have what the fit's F takes."
        )
    fleet.catch = np.where(is_known, fleet.catch, predicted)


def _describe(draft: AgeDraft, scatter: float) -> None:
    if scatter > _NO_PROCESS_ERROR:
        draft.notes.append(
            f"The cohorts do not die by F and M alone. Their departures, with a sigma of "
            f"{scatter:.2g}, are kept in the truth as process error."
        )
    if not draft.plus_group:
        draft.notes.append("The numbers show that the last age is not a plus group.")
    if draft.mean_f_ages is None:
        draft.notes.append("F is that of the most fished age. For a mean, set truth.mean_f_ages.")
    draft.notes.append(
        "The tables have no stock-recruit curve. The future has a hockey stick that is fitted to "
        "their recruits; [truth.recruitment] can name another."
    )
