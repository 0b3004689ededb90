"""Li et al.'s (2021) 13 cases, timed and tabled as in the manual: `python -m bench.li_2021`."""

import sys
import tempfile
import time

import numpy as np
import pandas as pd

import simtest
from bench.timing import SCENARIOS
from simtest.engine.arrays import Floats

_QUANTITIES = (
    "spawning_biomass",
    "recruitment",
    "fishing_mortality",
    "msy",
    "f_msy",
    "spawning_biomass_msy",
)
_THEIR_REPLICATES = 100


def _errors(fits: pd.DataFrame, quantity: str) -> Floats:
    """In percent, [study of 100 replicates, each of its estimates]; NaN where there is none."""
    errors = 100 * (fits[quantity] / fits[f"true_{quantity}"] - 1).to_numpy()
    return errors.reshape(fits["replicate"].nunique() // _THEIR_REPLICATES, -1)


def _median(errors: Floats) -> str:
    """With its standard error, and then the range of 95% of the small studies."""
    each = np.nanmedian(errors, axis=1)
    low, high = np.percentile(each, [2.5, 97.5])
    error = each.std(ddof=1) / np.sqrt(len(each))
    return f"{np.nanmedian(errors):6.2f} +/- {error:.3f} ({low:6.2f} to {high:6.2f})"


def main() -> None:
    for case in sys.argv[1:] or range(13):
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            result = simtest.run(SCENARIOS / "li_2021" / f"C{case}.toml", out=folder, report=False)
            seconds, fits = time.perf_counter() - began, result.replicates
        failed = fits.loc[fits["status"] != "converged", "replicate"].nunique()
        print(f"C{case}: {seconds:.1f} s, {failed} failed; median absolute error, then signed")
        for quantity in _QUANTITIES:
            errors = _errors(fits, quantity)
            print(f"  {quantity:<22}{_median(np.abs(errors))}  {_median(errors)}", flush=True)


if __name__ == "__main__":
    main()
