"""A draft from tables by year and age: a fitted assessment if they have N and F, or else data."""

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.importers.age_tables.biology import TableReader, unit_factor
from simtest.importers.age_tables.files import AgeFiles
from simtest.importers.age_tables.fit import add_fit, fitted_shape, implied_mortality
from simtest.importers.age_tables.samples import USUAL_SAMPLE, USUAL_SIGMA, SampleMaker
from simtest.importers.ages.draft import AgeDraft, DraftFleet, without_future
from simtest.importers.toml_text import significant
from simtest.stock_files.years import spans


def draft_from_age_tables(files: AgeFiles) -> AgeDraft:
    """One sex, one season and one fleet."""
    is_fitted = "numbers" in files.tables or "F" in files.tables
    reader = TableReader(files, *(fitted_shape(files) if is_fitted else _shape_of_catch(files)))
    mortality = implied_mortality(reader) if is_fitted and "M" not in files.tables else None
    fishing_first, mortality_first = reader.before_spawning()
    weight = reader.whole("stock weights")
    draft = AgeDraft(
        "Tables of a fitted assessment" if is_fitted else "Tables by age, with no fit",
        reader.years,
        reader.ages,
        without_future(reader.whole("M", younger=None) if mortality is None else mortality),
        without_future(weight),
        without_future(reader.whole("maturity")),
        spawning_time=significant(mortality_first.mean())[0],
        notes=files.notes,
        warnings=files.warnings,
    )
    if not np.allclose([fishing_first, mortality_first], draft.spawning_time, atol=1e-9):
        draft.shares_before_spawning = (
            without_future(fishing_first),
            without_future(mortality_first),
        )
    caught, catch_weight = reader.catch()
    if catch_weight is None:
        draft.warnings.append("There is no table of catch weights, so the stock's are taken.")
        catch_weight = weight
    if (factor := unit_factor(weight, catch_weight)) != 1:
        draft.notes.append(f"The catch weights are multiplied by {factor:g}, to the stock's unit.")
    catch_weight = factor * catch_weight
    catch = (caught * catch_weight).sum(axis=1)
    draft.fleets.append(DraftFleet("fishery", catch, without_future(catch_weight)))
    predicted = add_fit(draft, reader) if is_fitted else None
    maker = SampleMaker(draft)
    maker.add_catch(caught, predicted)
    for survey in files.surveys:
        maker.add_survey(survey)
    _describe_errors(draft, files)
    return draft


def _shape_of_catch(files: AgeFiles) -> tuple[Ints, Ints]:
    table = files.tables.get("landed numbers")
    if table is None or "catch numbers" in files.tables:
        table = files.need("catch numbers")
    if table.years is None or table.ages is None or min(table.values.shape) < 2:
        raise InputError(f"{table.path}: the catch needs two years and two ages, or more.")
    ages = np.arange(table.ages[0], table.ages[-1] + 1)
    caught: Floats = TableReader(files, table.years, ages).counted_catch()
    whole = table.years[np.isfinite(caught).all(axis=1)]
    if len(whole) < 2:
        raise InputError(f"{table.path}: fewer than two years have a catch at every age.")
    years = np.arange(whole[0], whole[-1] + 1)
    if gaps := spans(np.setdiff1d(years, whole).tolist()):
        raise InputError(
            f"{table.path}: the catch is missing at some age in {gaps}. With no fit to stand in "
            "for it, every year needs its catch."
        )
    return years, ages


def _describe_errors(draft: AgeDraft, files: AgeFiles) -> None:
    if draft.fit is None and not draft.surveys:
        raise InputError(
            "\n".join(
                [
                    f"{files.origin}: no survey was found, and a fit needs one. Give a Lowestoft "
                    "file of surveys, or tables named survey_NAME.csv.",
                    *draft.notes,
                ]
            )
        )
    if any(survey.ages for survey in draft.surveys):
        draft.notes.append("A survey at age is an index of all its fish, and their composition.")
    if draft.fit is None:
        draft.warnings.append(
            f"These files state no errors, so each index has a log standard error of {USUAL_SIGMA} "
            f"and each composition {USUAL_SAMPLE:g} fish. Nor do they say that the last age is a "
            "plus group, as it is taken to be."
        )
    elif draft.surveys or draft.compositions:
        parts = [f"{survey.name} has a sigma of {survey.sigma[0]:g}" for survey in draft.surveys]
        parts += [
            f"the ages of {name} are worth a sample of {own.counts[0, 0].sum():.0f} fish"
            for name, own in draft.compositions.items()
        ]
        draft.notes.append(
            "The errors and catchabilities are worked out from the data's scatter about the fit: "
            f"{'; '.join(parts)}."
        )
