"""A case of a scenario as Markov chains: what the chain can represent, and where it falls short."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simtest.engine.arrays import Floats
from simtest.errors import InputError
from simtest.markov.chain import Chain, Course, harvest_of
from simtest.markov.grid import Grid, build_grid
from simtest.markov.spec import MarkovGrid
from simtest.markov.statistics import shortfall_chance
from simtest.operating.logistic.spec import LogisticModel
from simtest.policies.plain import PlainPolicy
from simtest.scenario.cases import Case
from simtest.scenario.periods import Period
from simtest.scenario.projection import Projection

_NOTICEABLE = 0.001  # a share of years
_COARSEST_STEP = 0.5  # in sigmas; rounding to the states then adds 1% to sigma
_ASSUMED = {
    "informed_by": "truth",
    "interval": 1,
    "lag": 0,
    "implementation_sigma": 0,
    "implementation_multiplier": 1,
}


@dataclass(frozen=True)
class MarkovCase:
    """All that the chains of a case's policies share."""

    model: LogisticModel
    projection: Projection
    grid: Grid

    @property
    def limits(self) -> list[float]:
        """The biomass limits of the risks."""
        return self.projection.limits(self.model.default_limit)

    def chain(self, policy: PlainPolicy) -> Chain:
        """The chain of one policy."""
        cap = self.projection.max_fishing_mortality
        return Chain(self.grid, harvest_of(self.model.parameters(), self.grid.biomass, policy, cap))

    def course(self, chain: Chain, period: Period, limits: list[float]) -> Course:
        """The chain's course to the end of a period, with only the period's years counted."""
        horizon = {"years": period.last, "burn_in": period.first - 1}
        return chain.course(self.projection.model_copy(update=horizon), limits)

    def grid_warnings(self) -> list[str]:
        """What is wrong with the grid whatever the policy."""
        grid, start, found = self.grid, self.model.start(), []
        if grid.log_step > _COARSEST_STEP * self.model.sigma:
            needed = grid.log_step * (len(grid.states) - 1) / (_COARSEST_STEP * self.model.sigma)
            found.append(
                f"The grid is too coarse for a sigma of {self.model.sigma:g}, which distorts every "
                f"statistic. Set markov.states to at least {int(needed) + 2}, or narrow the grid."
            )
        if not grid.lower[1] <= start <= grid.upper[-1]:
            found.append(
                f"The starting biomass, {start:g}, is outside the grid, so the early years are "
                "wrong. Widen it with markov.lowest and markov.highest."
            )
        if unseen := [limit for limit in self.limits if self.model.floor < limit < grid.edges[0]]:
            found.append(
                f"The grid cannot resolve the risk of a biomass under {unseen[0]:g}: its lowest "
                f"state is {grid.states[0]:g}."
            )
        return found

    def policy_warnings(
        self, chains: dict[str, Chain], distributions: dict[str, list[Floats]]
    ) -> list[str]:
        """What the grid's ends and the cap on F do, at worst over each policy's distributions."""

        def affected(by_state: dict[str, Floats]) -> str:
            shares = {
                name: max(float(p @ by_state[name]) for p in distributions[name]) for name in chains
            }
            return ", ".join(
                f"{share:.1%} of years under {name}"
                for name, share in shares.items()
                if share > _NOTICEABLE
            )

        def in_state(state: int) -> str:
            return affected(dict.fromkeys(chains, np.eye(1, len(self.grid.biomass), state)[0]))

        states, floor, found = self.grid.states, self.model.floor, []
        if shares := in_state(len(states)):
            found.append(
                f"The grid's highest state, {states[-1]:g}, holds {shares}, so the mean and sd of "
                "biomass are too low. Raise markov.highest, or leave it out."
            )
        lowest = 1 + int(np.sum(self.grid.edges <= floor))
        if (shares := in_state(lowest)) and self.grid.lower[lowest] > floor:
            found.append(
                f"The grid's lowest state, {states[0]:g}, holds {shares}, so the risks are too "
                "low. Lower markov.lowest, or leave it out."
            )
        elif shares:
            found.append(
                f"The lowest state is the floor, {floor:g}, and holds {shares}. Only "
                "operating_model.floor keeps the stock alive there, so the results depend on it."
            )
        if shares := affected({name: shortfall_chance(chain) for name, chain in chains.items()}):
            found.append(
                f"The quota cannot be taken in {shares}, even at the highest F allowed "
                f"({self.projection.max_fishing_mortality:g}). Yields are what is really caught."
            )
        return found


def beyond_the_chain(case: Case) -> dict[str, str]:
    """Each key of a case that the chain cannot represent, with the reason."""
    if not isinstance(case.spec.operating_model, LogisticModel):
        return {"operating_model.model": 'the Markov chain needs model = "logistic".'}
    reason = "in the Markov chain, this year's true biomass sets a quota that is followed exactly."
    rules = [name for name in case.spec.policies if name not in case.plain_policies]
    found = {f"policies.{name}.rule": "the Markov chain knows no such rule." for name in rules}
    sections: dict[str, object] = {"projection": case.spec.projection}
    for name, policy in case.plain_policies.items():
        sections[f"policies.{name}"] = policy
        for key in policy.beyond_the_chain():
            found[f"policies.{name}.{key}"] = "the Markov chain knows only the plainest rules."
    return found | {
        f"{title}.{key}": f"cannot be {value!r}: {reason}"
        for title, section in sections.items()
        for key, assumed in _ASSUMED.items()
        if (value := getattr(section, key, None)) not in (assumed, None)
    }


def markov_case(case: Case, *, grid: MarkovGrid, remedy: str) -> MarkovCase:
    """The case on the given grid, or an InputError that ends with `remedy`."""
    case.refuse((key, f"{reason} {remedy}") for key, reason in beyond_the_chain(case).items())
    model, projection = case.spec.operating_model, case.spec.projection
    assert isinstance(model, LogisticModel) and projection is not None
    try:
        return MarkovCase(model, projection, build_grid(model, grid))
    except InputError as error:
        raise case.error(*str(error).split(": ", 1)) from None


def labelled(case: Case, table: pd.DataFrame) -> pd.DataFrame:
    """The table with the case's name and swept values as its first columns."""
    labels = pd.DataFrame({"case": case.name, **case.swept}, index=table.index)
    return pd.concat([labels, table], axis=1)


def stack(tables: list[dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """The tables of the same name, one under another."""
    names = dict.fromkeys(name for group in tables for name in group)
    return {
        name: pd.concat([group[name] for group in tables if name in group], ignore_index=True)
        for name in names
    }
