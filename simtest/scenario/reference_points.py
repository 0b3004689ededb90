"""The keys of a scenario's `[reference_points]`."""

from typing import Annotated

from pydantic import AfterValidator, Field

from simtest.data.status import STANDARD_NAMES, YEARLY, is_reference_quantity
from simtest.dynamics.equilibrium.points import STANDARD_POINTS, parse_point, point_name
from simtest.files.spec import Positive, Problems, Spec, did_you_mean

_MOST_NAMES = 50


def _can_be_estimated(name: str) -> str:
    if not is_reference_quantity(name):
        hint = did_you_mean(name, STANDARD_NAMES)
        raise ValueError(f"'{name}' is no reference point or status that a fit estimates.{hint}")
    return name


PointName = Annotated[str, AfterValidator(point_name)]
_Measured = Annotated[str, AfterValidator(_can_be_estimated)]


class ReferencePointKeys(Spec):
    """What is wanted beyond the truth's usual reference points."""

    also: Annotated[list[PointName], Field(max_length=_MOST_NAMES)] = []
    """Further points, such as "f_spr35", "yield_spr35" or "spawning_biomass_b40"."""
    errors: bool | Annotated[list[_Measured], Field(max_length=_MOST_NAMES)] = False
    """Measure the estimators' errors in all the points and in stock status, or in those listed."""
    intervals: bool = True
    """Give those estimates their standard errors too, which may take far longer than the fits."""
    stochastic: bool = False
    """Also find the stochastic Fmsy, its range and Fp05, by simulation."""
    biomass_limit: Positive | None = None
    """The limit of Fp05; by default that of the projection's risks."""

    @property
    def listed(self) -> list[str]:
        """The points that the truth is asked for."""
        measured = self.errors if isinstance(self.errors, list) else []
        return list(dict.fromkeys([*STANDARD_POINTS, *self.also, *filter(parse_point, measured)]))

    @property
    def measured(self) -> list[str]:
        """The quantities that the estimators are asked for."""
        if isinstance(self.errors, list):
            return self.errors
        return [*self.listed, *YEARLY] if self.errors else []

    def idle_keys(self, has_estimators: bool) -> Problems:
        """Keys that change nothing, each with the reason."""
        if self.errors and not has_estimators:
            yield "errors", "there is no estimator"
        if not (self.intervals or self.errors):
            yield "intervals", "no `errors` are asked for"
        if self.biomass_limit is not None and not self.stochastic:
            yield "biomass_limit", "it is the limit of f_p05, which needs `stochastic = true`"
