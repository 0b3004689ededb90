"""The 13 shipped cases of Li et al. (2021)."""

import numpy as np
import pandas as pd
import pytest

import simtest
from tests.support import SCENARIOS

NAMES = {"spawning_biomass": "ssb", "recruitment": "recruit", "fishing_mortality": "Ftot"}
NAMES |= {"msy": "msy", "f_msy": "fmsy"}
REPLICATES = 1000


@pytest.fixture(scope="module", params=range(13))
def case(request, tmp_path_factory):
    path, out = SCENARIOS / "li_2021" / f"C{request.param}.toml", tmp_path_factory.mktemp("case")
    return simtest.run(path, replicates=REPLICATES, out=out, report=False, jobs=1)


def errors_of(case, quantity):
    return 100 * (case.replicates[quantity] / case.replicates[f"true_{quantity}"] - 1).dropna()


def test_the_fits_converge_with_no_doubt_and_little_bias(case):
    assert case.summary["failed"].max() <= REPLICATES / 1000 and not case.warnings
    for quantity in NAMES:
        assert abs(np.median(errors_of(case, quantity))) < 1.5, quantity


def test_the_errors_are_those_of_the_four_programs(case, outside):
    """Theirs rest on 100 replicates, and so stray by up to a quarter."""
    peers = pd.read_csv(outside / "noaa_mcp" / "peer_errors.csv").set_index(["case", "quantity"])
    for quantity, name in NAMES.items():
        theirs = peers.sort_index().loc[(case.folder.name, name), "mare_pct"]
        ours = np.median(np.abs(errors_of(case, quantity)))
        assert 0.75 * theirs.min() < ours < 1.25 * theirs.max(), quantity
