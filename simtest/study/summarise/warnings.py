"""What a reader of a run's numbers should know before trusting them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from simtest.data.doubts import MANY_FAILED, Caution, doubt
from simtest.data.sentences import listed, rounded
from simtest.data.status import is_reference_quantity
from simtest.policies.spec import PolicySpec
from simtest.study.simulate.cautions import scenario_cautions
from simtest.study.simulate.simulations import Simulation

_NOTICEABLE = 0.01  # a share of years
_COLLAPSED = 0.01
_FAR = 2.0  # a factor between a policy's reference point and the truth's
_STEADY_THE_FIT = (
    "`run` lists the reasons in failures.csv; a prior on an index's catchability steadies "
    "most fits."
)


def run_cautions(
    simulations: Sequence[Simulation],
    failures: Sequence[dict[str, Counter[str]]],
    tables: Mapping[str, pd.DataFrame],
) -> list[Caution]:
    """Those of the scenario, and then those that its results give."""
    cases = {s.case.name: (s.case, s.operating) for s in simulations}
    found = scenario_cautions(list(cases.values()))
    found += _failed_fits(simulations, failures)
    found += _missing_intervals(tables["summary"])
    found += _wild_points(tables["summary"])
    if "performance" in tables:
        found += dict.fromkeys(text for one in simulations for text in _far_points(one))
        found += _collapses(tables["trajectories"])
        steered = {n: p for s in simulations for n, p in s.case.steered_policies.items()}
        found += policy_cautions(tables["performance"], steered)
    return found


def _failed_fits(
    simulations: Sequence[Simulation], failures: Sequence[dict[str, Counter[str]]]
) -> Iterator[Caution]:
    worst: dict[str, tuple[float, Simulation, Counter[str]]] = {}
    for simulation, counts in zip(simulations, failures, strict=True):
        for name, reasons in counts.items():
            share = reasons.total() / simulation.case.spec.replicates
            if share > max(MANY_FAILED, worst.get(name, (0.0,))[0]):
                worst[name] = share, simulation, reasons
    for name, (share, simulation, reasons) in worst.items():
        place = (
            f" at worst ({', '.join(simulation.names.values())})" if len(simulations) > 1 else ""
        )
        yield doubt(
            "many_failed_fits",
            f"{share:.1%} of the fits of {name} failed{place}, mostly with: "
            f"{reasons.most_common(1)[0][0]}. Its measures, its rank and the true mean beside "
            f"them rest on the replicates that converged, and may be biased by that. "
            f"{_STEADY_THE_FIT}",
        )


def _far_points(simulation: Simulation) -> Iterator[str]:
    """The results show the truth's points, which a reader would take for the policy's too."""
    fixed = simulation.fixed_points
    if not fixed or simulation.source not in simulation.case.estimators:
        return
    for name, values in simulation.truth.equilibrium().points(list(fixed)).values.items():
        used, true = fixed[name], float(values[0])
        if max(used, true) > _FAR * min(used, true):
            yield (
                f"Under {simulation.policy}, {name} is {rounded(used)}, as {simulation.source} has "
                f"it in its own terms, and not the truth's {rounded(true)}. If that is not meant, "
                "give a number."
            )


def _missing_intervals(summary: pd.DataFrame) -> Iterator[str]:
    intervals, fits = summary["intervals"].to_numpy(), summary["n"].to_numpy()
    is_short = (intervals > 0) & (fits - intervals > 5 * MANY_FAILED * fits)
    if not is_short.any():
        return
    rows = summary[is_short & summary["quantity"].isin(["biomass", "spawning_biomass"])]
    shares = (1 - rows["intervals"] / rows["n"]).groupby(rows["estimator"], sort=False).max()
    for name, share in shares.items():
        yield (
            f"In some years up to {share:.0%} of the converged fits of {name} have no interval. "
            "Coverage is taken over those that have one."
        )


def _wild_points(summary: pd.DataFrame) -> Iterator[str]:
    """A fit that finds no ceiling puts K anywhere, though its biomass may be sound."""
    names = list(filter(is_reference_quantity, summary["quantity"].unique()))
    if not names:
        return
    is_wild = summary["relative_bias"] > summary["relative_error_p75"].clip(lower=0) + 1
    rows = summary[summary["quantity"].isin(names) & is_wild]
    for name, own in rows.groupby("estimator", sort=False):
        yield (
            f"{name} has wild estimates of {listed(own['quantity'].unique())}, which sway their "
            "means. Go by the median and the typical error."
        )


def _collapses(trajectories: pd.DataFrame) -> Iterator[str]:
    biomass = trajectories[trajectories["quantity"] == "spawning_biomass"]
    for (_, policy), years in biomass.groupby(["case", "policy"], sort=False):
        remnant, last = _COLLAPSED * years["median"].max(), years.iloc[-1]
        shares = {"p95": 95, "p75": 75, "median": 50, "p25": 25, "p05": 5}
        if share := max((s for name, s in shares.items() if last[name] < remnant), default=0):
            case = f" ({last['case']})" if biomass["case"].nunique() > 1 else ""
            yield (
                f"Under {policy}{case}, the stock ends collapsed, under {_COLLAPSED:.0%} of its "
                f"peak, in at least {share}% of the replicates. Its mean hides that."
            )


def policy_cautions(
    performance: pd.DataFrame, steered: Mapping[str, PolicySpec]
) -> Iterator[Caution]:
    """What went wrong in the closed loop. `steered` are the policies that are no constants."""

    def worst_shares(statistic: str) -> dict[Any, float]:
        rows = performance[performance["statistic"] == statistic]
        return dict(rows.groupby("policy", sort=False)["value"].max())

    for policy, share in worst_shares("failed_assessments").items():
        if policy in steered and share > MANY_FAILED:
            what, remedy = "assessments failed", _STEADY_THE_FIT
            if steered[policy].own_index or steered[policy].code_name:
                what, remedy = "decisions gave no quota", "`run` lists the reasons in failures.csv."
            yield doubt(
                "many_failed_fits",
                f"Under {policy}, {share:.1%} of the {what}, so its results are partly "
                f"those of projection.fallback: try the others. {remedy}",
            )
    for policy, share in worst_shares("fishing_capped").items():
        if share > _NOTICEABLE:
            yield (
                f"Under {policy}, {share:.1%} of the years reached the cap on F, and less than the "
                "quota was caught."
            )
