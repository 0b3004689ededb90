"""Solving every policy of a scenario by its Markov chain."""

from typing import Any

import pandas as pd

from simtest.data.doubts import recorded
from simtest.engine.arrays import Floats
from simtest.markov.equilibrium import negative_recruitment
from simtest.markov.stationary import stationary_distribution
from simtest.scenario.cases import Case, Scenario
from simtest.study.markov import tables
from simtest.study.markov.case import MarkovCase, labelled, markov_case, stack
from simtest.study.simulate.cautions import scenario_cautions
from simtest.study.simulate.conditioning import condition
from simtest.study.store.results import Results
from simtest.study.summarise.performance import BY_PERIOD

_UNSETTLED = 0.01  # the distance between the counted years and the long run that is reported


def solve_scenario(scenario: Scenario, *, transitions: bool = False) -> Results:
    """The results of `simtest markov`; with `transitions`, the matrices too."""
    remedy = "Use `simtest run`, which simulates the scenario."
    setups = [markov_case(case, grid=case.spec.markov, remedy=remedy) for case in scenario.cases]
    all_tables, chains = [], []
    warnings = scenario_cautions([(case, condition(case)) for case in scenario.cases])
    for case, setup in zip(scenario.cases, setups, strict=True):
        found, about, cautions = _solve_case(case, setup, transitions)
        all_tables.append({name: labelled(case, table) for name, table in found.items()})
        chains.append(about)
        warnings += case.labelled(cautions)
    record = {**scenario.provenance(), "chains": chains, **recorded(warnings, scenario.spec.accept)}
    return Results("markov", scenario.name, record, stack(all_tables))


def _solve_case(
    case: Case, setup: MarkovCase, transitions: bool
) -> tuple[dict[str, pd.DataFrame], dict[str, Any], list[str]]:
    parameters, states = setup.model.parameters(), setup.grid.states
    chains = {name: setup.chain(policy) for name, policy in case.plain_policies.items()}
    by_policy, distributions = [], {}
    for name, chain in chains.items():
        stationary = stationary_distribution(chain.matrix)
        course = chain.course(setup.projection, setup.limits)
        distributions[name] = [stationary, course.counted]
        long_run, projected = tables.performance_tables(
            setup, case.plain_policies[name], chain, course, distributions[name]
        )
        found = {
            "performance": long_run,
            "projection_performance": projected,
            "stationary_distribution": tables.stationary_table(chain, stationary),
            "yearly_distribution": tables.yearly_distribution(chain, course, stationary),
            "trajectories": tables.trajectories(chain, course),
            "yearly_summary": tables.yearly_summary(chain, course, setup.limits[0]),
        }
        if setup.projection.periods:
            found[BY_PERIOD] = tables.period_table(setup, case.plain_policies[name], chain)
        if transitions:
            found["transitions"] = tables.transition_table(chain)
        for table in found.values():
            table.insert(0, "policy", name)
        by_policy.append(found)
    found = {
        **stack(by_policy),
        **tables.equilibrium_tables(parameters, setup.projection.max_fishing_mortality),
        "negative_recruitment": tables.negative_recruitment_table(parameters, states),
    }
    negative = negative_recruitment(parameters, setup.grid.biomass)[1]
    about = {
        "case": case.name,
        "operating_model": setup.model.model_dump(exclude_none=True),
        "projection": setup.projection.model_dump(exclude_none=True),
        "markov": {"states": len(states), "lowest": float(states[0]), "highest": float(states[-1])},
        "policies": {n: p.model_dump(exclude_none=True) for n, p in case.plain_policies.items()},
        "prespawner_availability": parameters.prespawner_availability,
        "negative_recruitment": {n: float(p[0] @ negative) for n, p in distributions.items()},
    }
    warnings = [
        *setup.grid_warnings(),
        *setup.policy_warnings(chains, distributions),
        *_unsettled(distributions),
    ]
    if case.spec.estimators:
        warnings.append("The chain fits no estimators. `simtest run` does.")
    return found, about, warnings


def _unsettled(distributions: dict[str, list[Floats]]) -> list[str]:
    names = [name for name, pair in distributions.items() if tables.distance(*pair) > _UNSETTLED]
    if not names:
        return []
    return [
        f"The projection's years have not reached the long run under {', '.join(names)}. In "
        "performance.csv, biomass, yield and closure are those of the long run; "
        "projection_performance.csv has them over the projection's years, as `simtest run` does."
    ]
