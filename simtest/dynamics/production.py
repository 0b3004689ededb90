"""The family of surplus production curves: growth is (r / p) B (1 - (B / K)^p)."""

from typing import Literal

from simtest.files.spec import Problems

ProductionName = Literal["schaefer", "fox", "pella_tomlinson"]
_FIXED_SHAPES = {"schaefer": 1.0, "fox": 0.0}


def production_shape(model: ProductionName, shape: float | None) -> float | None:
    """The shape p of a production model; None if it is to be estimated."""
    return shape if model == "pella_tomlinson" else _FIXED_SHAPES[model]


def shape_problems(model: ProductionName, shape: float | None) -> Problems:
    """A shape that was given to a model that has its own."""
    if shape is not None and model in _FIXED_SHAPES:
        yield "shape", f"{model} fixes the shape. Use pella_tomlinson."
