"""The cost of harvest rules in the closed loop: `python -m bench.rules`."""

from collections.abc import Callable

import simtest
from bench.timing import median_seconds, show

_FUTURE = {"years": 30, "indices": ["SPOTTER", "EPI"], "biomass_limit": 100.0}
_SLOPE = {"slope": 1 / 3, "cutoff": 202.0, "maximum": 202.0, "maintenance": 9.07}
_ICES = {"rule": "ices", "target": 0.2, "trigger": 300.0}
_ON_AN_INDEX = ("index_ratio", "rb", "chr", "index_slope", "index_target")


def _run(policy: dict[str, object], replicates: int, by_smpar: bool) -> Callable[[], object]:
    keys: dict[str, object] = {"stock": "anchovy_1994", "projection": _FUTURE}
    if by_smpar:
        keys["estimators"] = {"smpar": {"model": "smpar"}}
        policy = policy | {"informed_by": "smpar"}
    keys["policies"] = {"policy": policy}
    return lambda: simtest.run(keys, replicates=replicates, jobs=1)


def harvest_rules() -> None:
    """Each is a whole run of one policy, on one core."""
    print("\nHarvest rules, 30 years of the anchovy")
    rules: list[dict[str, object]] = [{"rule": r, "index": "SPOTTER"} for r in _ON_AN_INDEX]
    constant, *others = median_seconds(
        *(_run(policy, 8192, False) for policy in [{"catch": 50.0}, *rules])
    )
    for name, seconds in zip(_ON_AN_INDEX, others, strict=True):
        show(f"{name}, over a constant catch", seconds / constant, "x", at_most=2)
    slope, ices = median_seconds(_run({**_SLOPE}, 500, True), _run(_ICES, 500, True))
    show("ices with SMPAR, over the slope rule with SMPAR", ices / slope, "x", at_most=1.3)


if __name__ == "__main__":
    harvest_rules()
