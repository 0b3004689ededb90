"""Between a production model's parameters and the points of its kernels."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simtest.data.assumptions import Assumptions
from simtest.data.priors import Setting
from simtest.engine.arrays import Floats
from simtest.estimators.priors import PriorTerm, prior_term
from simtest.estimators.production.objective import CAPACITY, INITIAL, RATE, SHAPE
from simtest.estimators.production.settings import Finding, Treatment, log_error

CURVE_KEYS = ("r", "K", "initial_depletion", "shape")  # in the order of a point


@dataclass(frozen=True)
class CurvePlaces:
    """A point is the parameters, with places for ln r, ln K and ln B[1] even if those are not."""

    assumptions: Assumptions
    shape: float | None

    @property
    def is_tied(self) -> bool:
        return isinstance(self.assumptions.initial_depletion, float)

    @cached_property
    def treatments(self) -> list[Treatment]:
        """Of each of the curve's places in a point."""
        stated = self.assumptions.production
        given = {key: getattr(stated, key, None) for key in CURVE_KEYS}
        settings: dict[str, Setting] = {
            key: "free" if setting is None else setting for key, setting in given.items()
        }
        if self.shape is not None:
            settings["shape"] = self.shape
        return [Treatment(key, settings[key], given[key] != settings[key]) for key in CURVE_KEYS]

    @property
    def fixed(self) -> dict[int, float]:
        """ln r and ln K, if they are fixed, by place."""
        values = {place: self.treatments[place].fixed for place in (RATE, CAPACITY)}
        return {place: math.log(value) for place, value in values.items() if value is not None}

    @property
    def left_out(self) -> list[int]:
        """The places in a point that are no parameters."""
        return [*self.fixed, INITIAL] if self.is_tied else list(self.fixed)

    def places(self, parameters: int) -> list[int]:
        """The place of each parameter in a point."""
        left_out = self.left_out
        return [place for place in range(parameters + len(left_out)) if place not in left_out]

    def priors(self) -> list[PriorTerm]:
        """On places in a point."""
        found = []
        for place, treatment in enumerate(self.treatments):
            if treatment.prior is None:
                continue
            term = prior_term(treatment.name, treatment.prior, place)
            if place == INITIAL and CAPACITY in self.fixed:
                median = term.prior.median * math.exp(self.fixed[CAPACITY])
                prior = term.prior.model_copy(update={"median": median})
                term = PriorTerm("initial_biomass", prior, place)
            elif place == INITIAL:
                term = term._replace(over=CAPACITY)
            found.append(term._replace(is_shape=place == SHAPE))
        return found

    def points(self, parameters: Floats) -> Floats:
        points = np.zeros((len(parameters), parameters.shape[1] + len(self.left_out)))
        points[:, self.places(parameters.shape[1])] = parameters
        points[:, list(self.fixed)] = list(self.fixed.values())
        return points

    def parameters(self, points: Floats) -> Floats:
        return np.delete(points, self.left_out, axis=1)

    @property
    def is_stated(self) -> bool:
        """Whether r or K is fixed or has a prior, or the shape has a prior."""
        rate, capacity, _, shape = self.treatments
        return not (rate.setting == capacity.setting == "free" and shape.prior is None)

    def findings(
        self, names: list[str], described: dict[str, float], covariance: Floats
    ) -> list[Finding]:
        """From a fit's parameters: their names, their natural values, and their covariance."""
        described = dict(described)
        described["initial_depletion"] = described["initial_biomass"] / described["K"]
        described["shape"] += 1
        slopes = dict(zip(names, np.eye(len(names)), strict=True))
        none = np.zeros(len(names))
        gradients = [
            slopes.get("ln_r", none),
            slopes.get("ln_K", none),
            none if self.is_tied else slopes["ln_initial_biomass"] - slopes.get("ln_K", none),
            slopes.get("ln_shape", none) * (1 - 1 / described["shape"]),
        ]
        return [
            Finding(
                treatment,
                prior_term(treatment.name, treatment.prior, place) if treatment.prior else None,
                float(np.log(described[treatment.name])),
                log_error(float(slope @ covariance @ slope)),
            )
            for place, (treatment, slope) in enumerate(zip(self.treatments, gradients, strict=True))
        ]
