"""Findings give plain numbers with their unit, and no range for a single value."""

import numpy as np
import pandas as pd

from simtest.report.markov.findings import _no_rule
from simtest.report.run.bias import bias_clause


def test_large_amounts_have_no_exponent():
    score = {"yield_mean": 10710.4, "risk": 0.2, "yield_mean_mcse": 0, "risk_mcse": 0}
    about = {
        "safest": {"slope": 0.1, "cutoff": 4263900.0, **score},
        "settings": {"risk": "risk_1", "biomass_limit": 15000.0, "max_risk": 0.05},
    }
    text = " ".join(_no_rule(about, "t", "t"))
    for words in ("under 15,000 t", "cutoff 4,263,900 t", "yield of 10,710 t"):
        assert words in text


def test_one_estimate_is_no_range():
    shared = {"year": 2020, "quantity": "biomass", "n": 60, "cv": 0.1, "relative_bias_mcse": 0.02}
    errors = dict.fromkeys(["relative_error_p05", "relative_error_p75", "relative_error_p95"], 0.1)
    errors |= {"median_relative_error": 0.08, "median_relative_error_mcse": 0.02}
    rows = pd.DataFrame({"policy": ["a", "b"], "relative_bias": [0.08, np.nan]} | shared | errors)
    assert bias_clause("S", rows) == (
        "S overestimates 2020 biomass by 8% +/- 2% (under a, the only one of 2 with an estimate)"
    )
