"""replicates.parquet is the same in whatever order, and on whatever run, its batches ended."""

from contextlib import closing
from dataclasses import replace

import pandas as pd
import pytest

from simtest.engine.streams import Draws
from simtest.scenario.load import load_scenario
from simtest.study.simulate.simulations import plan_simulations
from simtest.study.summarise.replicate_files import ReplicatesFile

SE = ("smpar", "biomass", "se")


@pytest.mark.parametrize("lacking", [None, 0, 1], ids=["alike", "first lacks", "second lacks"])
def test_the_file_does_not_depend_on_the_order_of_its_batches(tmp_path, lacking):
    cases = load_scenario({"stock": "anchovy_1994", "replicates": 7}).cases
    (planned,) = plan_simulations(cases, tmp_path, "run")
    simulation = replace(planned, store=replace(planned.store, size=3))
    parts = list(simulation.store.parts)
    batches = [simulation.trial.simulate(Draws(1, p.start, p.stop), None) for p in parts]
    if lacking is not None:
        del batches[lacking].arrays[SE]
    for part, batch in zip(parts, batches, strict=True):
        simulation.store.save(part, batch)

    def written(order):
        with closing(ReplicatesFile([simulation], tmp_path / "all.parquet")) as file:
            for at in order:
                file.follow(simulation, parts[at], batches[at])
            file.finish()
        return pd.read_parquet(file.path)

    from_disk = written([])
    assert from_disk["replicate"].tolist() == sorted([*range(1, 8)] * 29)
    assert from_disk["biomass_se"].isna().sum() == (0 if lacking is None else 3 * 29)
    assert from_disk["biomass"].iloc[-1] == batches[2].arrays["smpar", "biomass", "estimate"][0, -1]
    for order in ([0, 1, 2], [2, 1, 0], [0, 2], [1, 2]):
        pd.testing.assert_frame_equal(written(order), from_disk, check_exact=True)
