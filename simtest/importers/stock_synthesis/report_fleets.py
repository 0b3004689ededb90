"""The fishing fleets of a Report.sso: what each kills, at what weights, and its catch."""

import numpy as np

from simtest.data.ages.true_stock import nearest
from simtest.engine.arrays import Floats
from simtest.importers.ages.averages import ratio
from simtest.importers.ages.draft import DraftFleet, plain_name, without_future
from simtest.importers.stock_synthesis.report_model import ReportedModel, fleet_numbers
from simtest.importers.stock_synthesis.values import number

_PRINTED = 2e-4  # what six digits leave unsure, after some arithmetic
_MOST_REWEIGHING = 2.0


def read_fleets(model: ReportedModel, weight: Floats, notes: list[str]) -> dict[int, DraftFleet]:
    """Those that fish, by their numbers. `weight` is the stock's."""
    fleets: dict[int, DraftFleet] = {}
    for fleet in model.fleets:
        given = model.names.get(fleet, str(fleet))
        if not (model.by_season(f"dead(b):_{fleet}") > 0).any():
            notes.append(f"Left out: the fleet {given}, which catches nothing.")
            continue
        name = plain_name(given, [other.name for other in fleets.values()], "fleet")
        fleets[fleet] = _fleet(model, fleet, name, weight, notes)
    if not fleets:
        raise model.refusal("no catch in any year")
    if not all(np.isfinite(f.fishing_at_age()[-1]).all() for f in fleets.values()) or not any(
        f.fishing_at_age()[-1].any() for f in fleets.values()
    ):
        for own in fleets.values():
            assert own.fishing is not None
            own.fishing[-1] = np.nan
        notes.append(
            "The report does not give the benchmarks' F of each fleet, so the future shares F as "
            "the last three years did."
        )
    return fleets


def fleet_weight(model: ReportedModel, fleet: int, stock_weight: Floats) -> Floats:
    """The stock's stands in where the report has 0 / 0, for an age that the fleet never meets."""
    weight = model.factor("bodywt", fleet)
    has_benchmark = np.nansum(weight[-1]) > 0
    weight = np.where(weight >= 0, weight, stock_weight)
    return weight if has_benchmark else without_future(weight[:-1])


def fleet_selectivity(model: ReportedModel, fleet: int) -> Floats:
    """By age and length together."""
    selectivity = model.factor("Asel2", fleet)
    return selectivity if np.nansum(selectivity[-1]) > 0 else without_future(selectivity[:-1])


def _fleet(
    model: ReportedModel, fleet: int, name: str, stock_weight: Floats, notes: list[str]
) -> DraftFleet:
    selectivity, weight = fleet_selectivity(model, fleet), fleet_weight(model, fleet, stock_weight)
    fishing = without_future(model.by_season(f"f:_{fleet}")[:, :, None, None])
    at_age = model.factor("F", fleet, required=False)
    fishing[-1, :, 0, 0] = at_age[-1].max(axis=(1, 2)) / np.maximum(
        selectivity[-1].max(axis=(1, 2)), 1e-300
    )
    # The fish that a selectivity of 1 meets in each season.
    exposure = model.lengths[:, None, None] * np.nan_to_num(model.loss)
    mean = np.divide(-np.expm1(-exposure), exposure, np.ones_like(exposure), where=exposure > 0)
    met = model.numbers * mean * fishing[:-1] * model.lengths[:, None, None]
    selected, dead, kept = (
        model.by_season(f"{part}(b):_{fleet}") for part in ("sel", "dead", "retain")
    )
    dying = np.ones_like(selectivity)
    if _differs((met * selectivity[:-1]).sum(axis=(2, 3)), model.by_season(f"dead(n):_{fleet}")):
        dying = _dying(model, fleet, at_age, met * selectivity[:-1])
        selectivity = selectivity * dying
    if _differs(selected, kept):
        weight = weight * _dead_over_selected_weight(model, fleet, dying)
        caught = (met * selectivity[:-1] * weight[:-1]).sum(axis=(2, 3))
        weight, most = _reweighed(weight, caught, dead)
        if most > _MOST_REWEIGHING:
            raise model.refusal(f"discards of {name} whose weights the report does not give")
        notes.append(
            f"{name} discards fish. Its catch, and a quota, are all that it kills: "
            f"{dead.sum() / max(kept.sum(), 1e-300):.3g} times what it lands."
            if kept.any()
            else f"{name} lands nothing. Its catch is what it kills, and is part of a quota. Its F "
            "goes up and down with the others', so reference points differ from the assessment's "
            "if that holds the F of its bycatch fixed."
        )
        if most > 1:
            notes.append(
                f"The report lacks the weights of the fish that {name} kills. Those that it prints "
                f"are scaled, by up to {most - 1:.2%}, to give each season's dead catch."
            )
    reported = dead.sum(axis=1)
    catch, cv = _observed(model, fleet, dead)
    if catch is None:
        notes.append(
            f"The catch of {name} is the weight that the assessment predicts, since its data are "
            "in numbers, are scaled, or leave out some of what it kills."
        )
    catch = reported if catch is None else catch
    return DraftFleet(name, catch, weight, fishing, selectivity, reported, cv)


def _differs(values: Floats, wanted: Floats) -> bool:
    return not np.allclose(values, wanted, rtol=_PRINTED, atol=1e-9 * np.nanmax(wanted))


def _dying(model: ReportedModel, fleet: int, at_age: Floats, selected: Floats) -> Floats:
    """The share of the selected fish that die. A year with none has that of the nearest."""
    dead = model.factor("Fdead", fleet, required=False)
    if np.isnan(dead[:-1]).any():
        rows = model.report.by_age("CATCH_AT_AGE", ["fleet", "yr", "seas", "sex"])
        what = f"CATCH_AT_AGE for fleet {fleet}"
        dead = model.table(lambda *key: rows.get((str(fleet), *key)), what)
        at_age = without_future(selected)
    shares = np.minimum(ratio(dead, at_age), 1.0)
    is_known = at_age > 0
    for cell in np.ndindex(shares.shape[1:]):
        column = (slice(None), *cell)
        past = is_known[column] & (np.arange(len(shares)) < len(shares) - 1)
        filled = shares[column][nearest(past)] if past.any() else 1.0
        shares[column] = np.where(is_known[column], shares[column], filled)
    return shares


def _dead_over_selected_weight(model: ReportedModel, fleet: int, dying: Floats) -> Floats:
    """The report has this for one late year alone. It is nearer to 1 when fewer are let go."""
    rows = {(key[0], *key[3:]): text for key, text in model.factors.items() if key[1] == str(fleet)}
    dead_mass, dead, selected_mass, selected = (
        model.table(lambda _, *key, name=name: rows.get((name, *key)))[0]
        for name in ("dead*wt", "dead_nums", "sel*wt", "sel_nums")
    )
    factor = ratio(ratio(dead_mass, dead), ratio(selected_mass, selected))
    let_go = np.minimum(ratio(1 - dying, 1 - ratio(dead, selected)), 1.0)
    return np.where(factor > 0, 1 + (factor - 1) * let_go, 1.0)


def _reweighed(weight: Floats, caught: Floats, dead: Floats) -> tuple[Floats, float]:
    """Weights that give the dead catch, and the largest factor, up or down, that this took."""
    if not _differs(caught, dead):
        return weight, 1.0
    factor = np.where((caught > 0) & (dead > 0), ratio(dead, caught), 1.0)
    scaled = weight * np.concatenate([factor, factor[-1:]])[:, :, None, None]
    return scaled, float(np.maximum(factor, 1 / factor).max())


def _observed(model: ReportedModel, fleet: int, dead: Floats) -> tuple[Floats | None, float | None]:
    """The yearly catch in the data, if that is the weight of all that dies; and its error."""
    rows = model.report.table("CATCH", "obs")
    if not rows.rows:
        return None, None
    is_dated = np.isin([number(year) for year in rows.words("yr")], model.years)
    rows = rows.where((fleet_numbers(rows.words("fleet")) == fleet) & is_dated)
    if len(rows.rows) != dead.size:
        return None, None
    observed, expected, errors = (rows.numbers(c).reshape(dead.shape) for c in ("obs", "exp", "se"))
    errors = errors[(observed > 0) & (errors > 0)]
    cv = float(np.median(errors)) if len(errors) else None
    if _differs(expected, dead) or (rows.numbers("mult", 1.0) != 1).any() or cv is None:
        return None, cv
    return np.where(observed > 0, observed, dead).sum(axis=1), cv
