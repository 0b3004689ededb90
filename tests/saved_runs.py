"""A run's truth and data as a user gets them, from the files that `save_data` writes."""

import tempfile

import pandas as pd

import simtest


class SavedRun:
    def __init__(self, scenario):
        with tempfile.TemporaryDirectory() as out:
            result = simtest.run(scenario, out=out, save_data=True, report=False, jobs=1)
            self.tables = {
                path.stem.removeprefix("synthetic_"): pd.read_csv(path)
                for path in [result.folder / "truth.csv", *result.folder.glob("synthetic_*.csv")]
            }
            self.tables |= {"projections": result.projections, "performance": result.performance}

    def paths(self, table, column="value", **wanted):
        """[replicate, year], from the rows that have these values."""
        table = self.tables[table]
        for key, value in wanted.items():
            table = table[table[key] == value]
        return table.pivot(index="replicate", columns="year", values=column)

    def true(self, quantity, **wanted):
        return self.paths("truth", quantity=quantity, **wanted)
