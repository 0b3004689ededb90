"""What a reader of a run's numbers should know before trusting them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from simtest.assessment.bootstrap import closely_followed
from simtest.assessment.diagnostic import listed
from simtest.scenario.cases import Case
from simtest.study.simulate.conditioning import OperatingModel
from simtest.study.simulate.simulations import Simulation

# Failed fits are seldom a random sample, so beyond this share the others' measures are suspect.
_BIASING_SHARE = 0.01
_COLLAPSED = 0.01


def run_warnings(
    simulations: Sequence[Simulation],
    failures: Sequence[dict[str, Counter[str]]],
    tables: Mapping[str, pd.DataFrame],
) -> list[str]:
    """Each warning once."""
    found: list[str] = []
    for simulation in simulations:
        if simulation.case.stock is not None:
            found += simulation.case.stock.notes
        if simulation.operating is not None:
            found += simulation.truth.warnings
            found += _flattering_noise(simulation.operating, simulation.case)
    found += _failed_fits(simulations, failures)
    found += _missing_intervals(tables["summary"])
    if "performance" in tables:
        found += _collapses(tables["trajectories"])
        found += _policy_troubles(tables["performance"])
    return list(dict.fromkeys(found))


def _flattering_noise(operating: OperatingModel, case: Case) -> Iterator[str]:
    assessment, surveys = operating.truth.assessment, operating.surveys
    if assessment is None or not case.spec.estimators:
        return
    sigmas = {
        name: surveys.spec.sigma if f.sigma is None else f.sigma
        for name, f in surveys.faults.items()
    }
    close = closely_followed(assessment.data, assessment.log_predicted)
    if close := [name for name in close if sigmas.get(name) == "residuals"]:
        yield (
            f"The real fit follows {listed(close)} much more closely than the CVs allow, and the "
            "synthetic surveys are only as noisy as its residuals. That may flatter the "
            'estimators: try sigma = "nominal" under [observation].'
        )


def _failed_fits(
    simulations: Sequence[Simulation], failures: Sequence[dict[str, Counter[str]]]
) -> Iterator[str]:
    worst: dict[str, tuple[float, Simulation, Counter[str]]] = {}
    for simulation, counts in zip(simulations, failures, strict=True):
        for name, reasons in counts.items():
            share = reasons.total() / simulation.case.spec.replicates
            if share > max(_BIASING_SHARE, worst.get(name, (0.0,))[0]):
                worst[name] = share, simulation, reasons
    for name, (share, simulation, reasons) in worst.items():
        place = (
            f" at worst ({', '.join(simulation.names.values())})" if len(simulations) > 1 else ""
        )
        yield (
            f"{share:.1%} of the fits of {name} failed{place}, mostly with: "
            f"{reasons.most_common(1)[0][0]}. Its measures, its rank and the true mean beside "
            "them rest on the replicates that converged, and may be biased by that."
        )


def _missing_intervals(summary: pd.DataFrame) -> Iterator[str]:
    rows = summary[
        summary["quantity"].isin(["biomass", "spawning_biomass"]) & (summary["intervals"] > 0)
    ]
    shares = (1 - rows["intervals"] / rows["n"]).groupby(rows["estimator"], sort=False).max()
    for name, share in shares[shares > 5 * _BIASING_SHARE].items():
        yield (
            f"In some years up to {share:.0%} of the converged fits of {name} have no interval. "
            "Coverage is taken over those that have one."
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


def _policy_troubles(performance: pd.DataFrame) -> Iterator[str]:
    for statistic, sentence in (
        (
            "failed_assessments",
            "of the assessments failed (see failures.csv); a rule then takes its fallback",
        ),
        ("fishing_capped", "of the years reached the cap on F, and less than the quota was caught"),
    ):
        rows = performance[performance["statistic"] == statistic]
        for policy, share in rows.groupby("policy", sort=False)["value"].max().items():
            if share > _BIASING_SHARE:
                yield f"Under {policy}, {share:.1%} {sentence}."
