"""A run on an imported assessment has the reference points that Stock Synthesis printed."""

import pytest
from pytest import approx

import simtest

# For each target: F, spawning biomass and yield. The anchovy's printed F is an exploitation rate.
# The sardine's printed "MSY" is its target of 35%; its true maximum is from independent code.
PRINTED = {
    "sardine_ss3": (
        930905,
        {
            "spr40": (0.666901, 308842, 165531),
            "b35": (0.615182, 325817, 163220),
            "msy": (1.0608, None, 171925),
        },
    ),
    "simple_ss3": (
        54773.8,
        {
            "msy": (0.197529, 13787.7, 4962.01),
            "spr50": (0.0915155, 25561.1, 4241.16),
            "b40": (0.115262, 21909.5, 4580.66),
        },
    ),
    "anchovy_ss3": (
        685156,
        {
            "msy": (None, 208989, 143904),
            "spr40": (None, 191844, 143485),
            "b40": (None, 274062, 139012),
        },
    ),
}


@pytest.mark.parametrize("folder", PRINTED)
def test_the_assessment_s_own_points_come_back(outside, tmp_path, folder):
    unfished, targets = PRINTED[folder]
    expected = {"unfished_spawning_biomass": unfished}
    for target, values in targets.items():
        catch = "msy" if target == "msy" else f"yield_{target}"
        names = f"f_{target}", f"spawning_biomass_{target}", catch
        expected |= {name: value for name, value in zip(names, values, strict=True) if value}
    keys = {
        "stock": str(simtest.init(outside / folder, out=tmp_path).stock),
        "projection": {"years": 1},
        "policies": {"none": {"catch": 0.0}},
        "reference_points": {"also": list(expected)},
    }
    found = simtest.run(keys, replicates=2).reference_points.set_index("name")["value"]
    assert found[list(expected)].to_dict() == approx(expected, rel=5e-5)
