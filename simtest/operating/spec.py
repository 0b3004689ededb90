"""What an operating model's section of a scenario must provide."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Protocol, Self

from simtest.data.ages.fitted import EstimatedStock
from simtest.data.estimates import Estimates
from simtest.data.stock import Stock
from simtest.dynamics.states import States
from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.files.spec import Problems, Spec
from simtest.operating.interface import Truth
from simtest.operating.recruitment.spec import Recruitment


class Fit(Protocol):
    """A converged fit to a stock's real data."""

    @property
    def names(self) -> list[str]: ...

    @property
    def parameters(self) -> Floats: ...

    @property
    def covariance(self) -> Floats: ...

    @property
    def estimates(self) -> Estimates: ...

    @property
    def numbers_at_age(self) -> EstimatedStock: ...

    @property
    def weighted(self) -> "Fit":
        """The same fit without the indices of weight 0, and without their parameters."""
        ...

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that are not estimated, named as if they were."""
        ...

    @property
    def fitted_sigmas(self) -> Floats | None:
        """The whole log error of each observation, if the model fits that."""
        ...

    def states_at(self, points: Floats) -> States | None:
        """The biomass at each row of parameters, if it has errors of its own."""
        ...

    def objective_at(self, points: Floats) -> Floats:
        """The objective at each row of parameters; inf where the catches cannot be taken."""
        ...


@dataclass(frozen=True)
class Conditions:
    """All that a truth may be built from."""

    source: Path | str  # what messages call the scenario
    stock: Stock | None
    years: Ints  # the stock's, and then the projection's
    seed: int
    replicates: int
    future_recruitment: Recruitment | None
    catchability: Mapping[str, float]  # of each index that the scenario makes up
    files: Mapping[str, bytes]  # the contents of each of `OperatingSpec.files`
    # Fits the built-in estimator with these keys, such as {"model": "fox"}; raises if it fails.
    fit: Callable[[Stock, Mapping[str, object]], Fit]
    error: Callable[[str, str], InputError]  # from a key of the scenario, and its problem


class OperatingSpec(Spec):
    """An operating model's keys. A key in a problem is counted from its own section."""

    needs_stock: ClassVar[bool] = False
    has_recruitment: ClassVar[bool] = False
    has_ages: ClassVar[bool] = False  # whether it can give catches by fleet, and compositions

    model: str

    @abstractmethod
    def condition(self, conditions: Conditions) -> Truth:
        """The truth. Import its kernels here, so that reading a file compiles nothing."""

    def check(self, stock: Stock | None, years: range) -> Problems:
        """Why it cannot be built for this stock and these years."""
        yield from ()

    def idle_keys(self, stock: Stock | None, years: range, future: Recruitment | None) -> Problems:
        """Keys that change nothing, each with the reason. `future` is the projection's table."""
        yield from ()

    def with_future(
        self, stock: Stock | None, future: Recruitment | None, first_projected: int
    ) -> tuple[Self, Recruitment | None]:
        """This section and the projection's recruitment, each completed from the other."""
        return self, future

    def true_ages(self, stock: Stock | None) -> Ints | None:
        """The ages of its fish, if it `has_ages`."""
        return None

    def recruitment_problems(self, table: Recruitment, stock: Stock) -> Problems:
        """Why it cannot have this table of recruitment."""
        yield from ()

    @property
    def own_recruitment(self) -> Recruitment | None:
        """Its own table of random recruitment, if it has one."""
        return None

    @property
    def files(self) -> list[str]:
        """The files that it is built from. They are read with the scenario, and hashed."""
        return []

    @property
    def self_test(self) -> str | None:
        """The estimator that is tested if the scenario names neither an estimator nor a policy."""
        return None


def year_problems(key: str, year: int | None, years: range) -> Problems:
    """A year that is not simulated."""
    if year is not None and year not in years:
        yield key, f"{year} is outside the data, {years[0]} to {years[-1]}."
