"""The keys of the surplus production operating models."""

from typing import Literal

from simtest.files.spec import (
    Shape,
    Sigma,
)
from simtest.operating.spec import FittedModel


class ProductionModel(FittedModel):
    """Surplus production as the truth."""

    model: Literal["schaefer", "fox", "pella_tomlinson"]
    shape: Shape | None = None
    sigma: Sigma = 0.0
