"""What the tests of a stock by age ask of the files that `init` wrote."""

import numpy as np
import pytest

import simtest
from simtest.data.ages.history import log_signal, past_years
from simtest.stock_files.load import load_stock


class Imported:
    """`init` on these files, and its stock as loaded and projected."""

    def __init__(self, out, *paths, **options):
        self.result = simtest.init(*paths, out=out, **options)
        self.stock = load_stock(self.result.stock)
        self.truth, self.data = self.stock.truth, self.stock.data
        self.said = " ".join([*self.result.warnings, *self.result.notes])
        self.lived = [] if self.truth is None else past_years(self.truth)

    def spawning_biomass(self):
        return np.array([year.lived.spawning[0] for year in self.lived])

    def catch(self):
        """[fleet, year]"""
        return np.array([year.lived.fleet_catch[0].sum(axis=0) for year in self.lived]).T

    def index(self, name):
        """Its years, and what it reads in them without error."""
        design = self.data.observations(self.data.design.index == name).design
        at = design.year - self.truth.years[0]
        signal = log_signal(self.truth.indices[name], self.lived, at, design.times(0.0))
        return design.year, np.exp(signal[0])


def assert_refused(out, message, *paths, **options):
    """With this message, and nothing left behind."""
    with pytest.raises(simtest.InputError, match=message):
        simtest.init(*paths, out=out, **options)
    assert not out.exists()
