"""An egg production survey's results in plain sentences."""

from simtest.report.kit.wording import Fields, amount, percent, with_error, words
from simtest.study.store.results import Results

_FORMULAS = {"paper": "Picquelle and Hewitt's", "textbook": "the textbook"}


def survey_findings(results: Results) -> list[str]:
    """The estimate, where its error comes from, and what other methods make of it."""
    record = results.record
    sentences = [
        f"Spawning biomass is {amount(record['spawning_biomass'])} t, with a CV of "
        f"{percent(record['cv'])} (95% interval {_interval(record)})."
    ]
    if record["cv"] > 0:
        shares = results.tables["variance_shares"].set_index("term")["share"].drop("covariances")
        largest = str(shares.idxmax())
        cv = results.tables["parameters"].set_index("parameter")["cv"][largest]
        sentences.append(
            f"The largest source of error is {words(largest)}, with {percent(shares.max())} of the "
            f"variance; its own CV is {percent(cv)}."
        )
    if record.get("egg_mortality"):
        sentences.append(
            f"Eggs die at a rate of {amount(record['egg_mortality'])} a day (standard error "
            f"{amount(record['egg_mortality_se'])})."
        )
    other = record.get("cv_other_formula")
    if other is not None and abs(other - record["cv"]) > 0.001:
        used = record["variance_formula"]
        unused = "textbook" if used == "paper" else "paper"
        sentences.append(
            f"The CV uses {_FORMULAS[used]} variance for strata; {_FORMULAS[unused]} formula "
            f"gives {percent(other)}."
        )
    if "cv" in (resampled := record.get("bootstrap", {})):
        sentences.append(
            f"A bootstrap of {resampled['resamples']:,} resamples gives a CV of "
            f"{percent(resampled['cv'], resampled['cv_mcse'])} and an "
            f"interval of {_interval(resampled)}."
        )
    if larvae := record.get("larvae"):
        sentences += _larvae(larvae)
    return sentences


def _larvae(larvae: Fields) -> list[str]:
    sentences = [
        f"{percent(larvae['egg_survival'])} of the eggs live to hatch, and larval production then "
        f"falls as age to the power -{amount(larvae['beta'], 4)}."
    ]
    if "equivalent_biomass" in larvae:
        sentences.append(
            f"The equivalent larval census estimate is {amount(larvae['equivalent_biomass'])} "
            f"t, {amount(larvae['ratio_to_egg_biomass'], 2)} times the egg production "
            "estimate."
        )
    return sentences


def _interval(record: Fields) -> str:
    low, high = (with_error(record[end], record.get(f"{end}_mcse")) for end in ("lower", "upper"))
    return f"{low} to {high} t"
