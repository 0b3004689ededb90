"""A stock file, with the one key checked that names a model."""

import os
from pathlib import Path

from simtest.data.stock import Stock
from simtest.estimators.registry import BUILT_IN
from simtest.files.spec import did_you_mean, key_error
from simtest.stock_files.load import load_stock


def open_stock_to_fit(reference: str | os.PathLike[str]) -> Stock:
    """As `open_stock`, for a stock that must have real data."""
    stock = open_stock(reference)
    if not stock.has_real_data:
        problem = "the stock has stated parameters and no real data to fit. Use it in a scenario."
        raise key_error(stock.path, "data", problem)
    if not len(stock.data.design):
        raise key_error(stock.path, "indices", "a fit needs at least one index.")
    return stock


def open_stock(reference: str | os.PathLike[str], *, relative_to: Path | None = None) -> Stock:
    """As `load_stock`, which knows no estimators."""
    stock = load_stock(reference, relative_to=relative_to)
    if stock.estimator not in BUILT_IN:
        problem = f"cannot be {stock.estimator!r}.{did_you_mean(stock.estimator, BUILT_IN)}"
        raise key_error(stock.path, "estimator", problem)
    return stock
