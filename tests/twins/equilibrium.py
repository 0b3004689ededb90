"""Reference points the slow way: follow one cohort until it is gone, and search by brute force."""

import math

import numpy as np
from scipy.optimize import brentq, minimize_scalar

CURVES = {
    "hockey_stick": lambda x: min(x, 1.0),
    "beverton_holt": lambda x: x / (1 + x),
    "ricker": lambda x: x * math.exp(-x),
}


class Cohort:
    """Tables are [sex][season][age]. `fleets` has a pair of tables for each: its F and weights."""

    def __init__(self, natural, fleets, spawning, recruits, time, plus_group):
        self.natural, self.fleets, self.spawning = natural, fleets, spawning
        self.recruits, self.time, self.plus_group = recruits, time, plus_group

    def life(self, f):
        """A recruit's spawning and yield."""
        spawners = catch = 0.0
        for sex, seasons in enumerate(self.natural):
            alive, year, oldest = 0.0, 0, len(seasons[0]) - 1
            while year <= oldest or (self.plus_group and alive > 1e-14):
                age = min(year, oldest)
                for season in range(len(seasons)):
                    if year == 0:
                        alive += self.recruits[sex][season]
                    rates = [f * rate[sex][season][age] for rate, _ in self.fleets]
                    total = seasons[season][age] + sum(rates)
                    at_spawning = alive * math.exp(-total * self.time)
                    spawners += at_spawning * self.spawning[sex][season][age]
                    dead = alive * (1 - math.exp(-total))
                    for rate, (_, weight) in zip(rates, self.fleets, strict=True):
                        catch += dead * rate / total * weight[sex][season][age]
                    alive -= dead
                year += 1
        return spawners, catch

    def f_spr(self, share):
        return brentq(lambda f: self.life(f)[0] - share * self.life(0)[0], 0, 50)

    def slope(self, f):
        return (self.life(f + 1e-5)[1] - self.life(f - 1e-5)[1]) / 2e-5

    def at_rest(self, f, model, height, bend):
        """The spawning biomass and the yield at which a generation replaces itself."""
        spawners, catch = self.life(f)

        def surplus(recruits):
            return height * CURVES[model](recruits * spawners / bend) / recruits - 1

        recruits = brentq(surplus, 1e-9, 2 * height) if surplus(1e-9) > 0 else 0.0
        return recruits * spawners, recruits * catch

    def msy(self, *curve):
        grid = np.geomspace(1e-3, 20, 60)
        best = int(np.argmax([self.at_rest(f, *curve)[1] for f in grid]))
        bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        found = minimize_scalar(
            lambda f: -self.at_rest(f, *curve)[1], bounds=bounds, options={"xatol": 1e-9}
        )
        return -found.fun
