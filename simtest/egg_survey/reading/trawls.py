"""The tables of adults: a row for each fish, for each haul, or for each hydrated female."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from simtest.egg_survey.reading.table import SurveyTable
from simtest.egg_survey.samples import PARAMETERS, Fish, HaulMeans, Trawls
from simtest.egg_survey.spec import SurveySpec
from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.files.spec import key_error

_HAUL = {"haul": ["trawl"]}
_FECUNDITY = {"ovary_free_weight": ["gonad_free_weight"], "batch_fecundity": ["fecundity"]}
_FISH: dict[str, list[str]] = {
    **_HAUL,
    "sex": [],
    "mature": [],
    "hydrated": [],
    "weight": ["weight_g", "weight_kg", "body_weight"],
    "spawning": [],
    **_FECUNDITY,
}
_MEANS = (*PARAMETERS[1:], "ovary_free_weight")
_HAULS: dict[str, list[str]] = {
    **_HAUL,
    "females": ["mature_females", "n"],
    "sample_weight": [],
    "sexed_females": [],
    "sexed_males": [],
    **{name: [] for name in _MEANS},
    **{f"{name}_n": [] for name in _MEANS if name != "sex_ratio"},
    **_FECUNDITY,
}
_DEFAULTS = {"sex": "every fish is taken as female", "mature": "every female is taken as mature"}
_FEMALE, _MALE = 1.0, 0.0
_SEXES = {"f": _FEMALE, "female": _FEMALE, "m": _MALE, "male": _MALE} | dict.fromkeys(
    ["u", "unknown", "i", "immature", "j", "juvenile", "?"], np.nan
)


def read_trawls(
    path: Path, spec: SurveySpec, wanted: Sequence[str], notes: list[str]
) -> Trawls | None:
    """Read what the `wanted` parameters are to be estimated from."""
    fish_table = SurveyTable(path, "fish", spec.fish, _FISH, notes) if spec.fish else None
    haul_table = SurveyTable(path, "hauls", spec.hauls, _HAULS, notes) if spec.hauls else None
    has_line = spec.fecundity_regression is not None or spec.hydrated_females is not None
    for name in wanted:
        _check_source(path, name, fish_table, haul_table, has_line=has_line)
    if not wanted:
        return None
    hauls: tuple[str, ...] = ()
    fish = sexed = hydrated_females = None
    if haul_table is not None:
        hauls = _haul_names(haul_table, must_be_named=fish_table is not None)
    if fish_table is not None:
        hauls, haul = fish_table.groups("haul", hauls)
        fish = _fish(fish_table, haul, spec.units.weight, wanted)
        if spec.fish and spec.fish.codes.spawning and "spawning_fraction" not in wanted:
            fish_table.note("fish.codes.spawning is not used: [parameters] gives the fraction.")
    means = {}
    if haul_table is not None:
        predicts = "batch_fecundity" in wanted and (
            has_line or not haul_table.has("batch_fecundity")
        )
        names = ["ovary_free_weight" if n == "batch_fecundity" and predicts else n for n in wanted]
        if predicts and haul_table.has("batch_fecundity"):
            haul_table.note("batch_fecundity is not used: it is predicted from the regression.")
        for name in filter(haul_table.has, names):
            means[name] = _haul_means(haul_table, name, spec.units.weight, len(hauls))
        if haul_table.has("sexed_females") or haul_table.has("sexed_males"):
            females, males = map(haul_table.amounts, ("sexed_females", "sexed_males"))
            sexed = _padded(females, len(hauls)), _padded(males, len(hauls))
        if (means or sexed) and len(hauls) > len(haul_table):
            absent = ", ".join(hauls[len(haul_table) :][:10])
            haul_table.note(f"these hauls of the fish table have no row here: {absent}.")
    if fish is not None and fish_table is not None:
        _check_fish(fish_table, fish, [name for name in wanted if name not in means])
    if spec.hydrated_females is not None:
        table = SurveyTable(path, "hydrated_females", spec.hydrated_females, _FECUNDITY, notes)
        for name in _FECUNDITY:
            table.amounts(name)  # both columns are required
        weights = table.measurements("ovary_free_weight", spec.units.weight)
        hydrated_females = weights, table.measurements("batch_fecundity")
    lines = spec.weight_regression, spec.fecundity_regression
    return Trawls(hauls, fish, means, sexed, hydrated_females, *lines)


def _check_source(
    path: Path, name: str, fish: SurveyTable | None, hauls: SurveyTable | None, *, has_line: bool
) -> None:
    in_hauls = "ovary_free_weight" if name == "batch_fecundity" and has_line else name
    in_fish = {
        "female_weight": ["weight"],
        "sex_ratio": ["sex", "weight"],
        "spawning_fraction": ["spawning"],
    }.get(name, [in_hauls])
    if (hauls is not None and hauls.has(in_hauls)) or (
        fish is not None and all(map(fish.has, in_fish))
    ):
        return
    raise key_error(
        path,
        f"parameters.{name}",
        f"nothing gives this parameter. State its mean and variance here, or name a [fish] table "
        f"with {' and '.join(map(repr, in_fish))}, or a [hauls] table with '{in_hauls}'. A column "
        f'with another heading is named there: columns = {{ {in_fish[0]} = "its heading" }}.',
    )


def _haul_names(table: SurveyTable, *, must_be_named: bool) -> tuple[str, ...]:
    if not (table.has("haul") or must_be_named):
        return tuple(map(str, range(1, len(table) + 1)))
    names, number = table.groups("haul")
    problem = "haul {} has a row already. A table with a row for each fish goes under [fish]."
    table.refuse(number != np.arange(len(table)), "haul", problem)
    return names


def _padded(values: Floats, hauls: int) -> Floats:
    return np.concatenate([values, np.full(hauls - len(values), np.nan)])


def _haul_means(table: SurveyTable, name: str, unit: str, hauls: int) -> HaulMeans:
    is_fraction = name in ("sex_ratio", "spawning_fraction")
    mean = table.fractions(name) if is_fraction else table.amounts(name)
    if name.endswith("weight"):
        table.check_unit(name, unit, "units.weight")
    # Weighting a sex ratio by its females would favour the hauls where it is high.
    choices = ["sample_weight"] if name == "sex_ratio" else [f"{name}_n", "females"]
    column = next(filter(table.has, choices), None)
    if column is None:
        table.note(f"with no column '{choices[-1]}', every haul counts alike for {name}.")
        size = np.ones(len(table))
    else:
        size = table.amounts(column)
        problem = f"this haul has a {name}, so it needs the size of its sample."
        table.refuse(np.isnan(size) & ~np.isnan(mean), column, problem)
    if not is_fraction:
        problem = "this cannot be 0. Clear the cell if it is missing."
        table.refuse((mean == 0) & (size > 0), name, problem)
    size = np.where(np.isnan(mean), 0.0, size)
    return HaulMeans(_padded(mean, hauls), np.nan_to_num(_padded(size, hauls)))


def _fish(table: SurveyTable, haul: Ints, unit: str, wanted: Sequence[str]) -> Fish:
    def flags(name: str, default: float) -> Floats:
        return table.flags(name) if table.has(name) else np.full(len(table), default)

    sex = np.full(len(table), _FEMALE)
    if table.has("sex"):
        advice = (
            "Write F or M, or leave the cell empty. Numbered codes differ between institutes: say "
            'what each means under [fish], as in codes.sex = { 1 = "M", 2 = "F" }.'
        )
        sex = table.coded("sex", _SEXES, advice)
    for name, default in _DEFAULTS.items():
        if table.unread and not table.has(name):
            table.note(
                f"with no column '{name}', {default}. If one of those not read "
                f"({', '.join(table.unread[:10])}) says otherwise, name it under [fish]: "
                f'columns = {{ {name} = "its heading" }}.'
            )
    female, mature = sex == _FEMALE, flags("mature", 1.0)
    if unknown := int(np.sum(female & np.isnan(mature))):
        table.note(f"females of unknown maturity count for the sex ratio only: {unknown}.")
    hydrated = female & (flags("hydrated", 0.0) == 1)
    weight = table.measurements("weight", unit)
    ovary_free = table.measurements("ovary_free_weight", unit)
    if hydrated.any() and np.isnan(ovary_free[hydrated]).all():
        table.note("hydrated females have no ovary_free_weight, so their weights were left out.")
        weight, hydrated = np.where(hydrated, np.nan, weight), np.zeros_like(hydrated)
    if heavier := int(np.sum(ovary_free > weight)):
        table.note(f"fish whose ovary_free_weight exceeds their weight: {heavier}. Check them.")
    spawning, fecundity = np.full((2, len(table)), np.nan)
    if "spawning_fraction" in wanted:
        spawning = flags("spawning", np.nan)
    if "batch_fecundity" in wanted:
        fecundity = table.measurements("batch_fecundity")
    return Fish(
        haul, female, sex == _MALE, mature == 1, hydrated, weight, ovary_free, spawning, fecundity
    )


def _check_fish(table: SurveyTable, fish: Fish, names: Sequence[str]) -> None:
    mature = fish.female & fish.mature
    if "sex_ratio" in names and not fish.male.any():
        raise InputError(
            f"{table.source}: there are no males, so it gives no sex ratio. Add them, or give "
            "sex_ratio in a [hauls] table or under [parameters]."
        )
    if "spawning_fraction" in names and (unscored := int(np.isnan(fish.spawning[mature]).sum())):
        if (fish.spawning[mature] == 1).any() and not (fish.spawning[mature] == 0).any():
            raise InputError(
                f"{table.source}: column 'spawning' has yeses and empty cells but no noes. An "
                "empty cell means not examined; write 0 for a female that was not spawning."
            )
        table.note(f"mature females left out of the spawning fraction, unscored: {unscored}.")
    counted = ~np.isnan(fish.batch_fecundity[mature])
    only_some = counted.any() and not counted.all()
    if "batch_fecundity" in names and only_some and not table.has("ovary_free_weight"):
        table.note(
            "with no column 'ovary_free_weight' there is no regression: batch fecundity is the "
            f"mean of the {counted.sum()} females that have one, of {len(counted)}."
        )
    if "female_weight" in names:
        weights = np.where(fish.hydrated, fish.ovary_free_weight, fish.weight)[mature]
        if unweighed := int(np.isnan(weights).sum()):
            table.note(f"mature females left out of the female weight, unweighed: {unweighed}.")
        if only_some and not table.has("hydrated"):
            table.note("with no column 'hydrated', no female's weight is corrected for water.")
