"""Running TMB, and timing simtest against its fastest set-up."""

import shutil
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.timing import show
from simtest.engine.arrays import Floats

TAPES = ("CppAD", "TMBad")
_HERE = Path(__file__).parent
_SAME_OPTIMUM = 1e-4


class Timing(NamedTuple):
    """Seconds per fit, and the optimum that each fit reached."""

    seconds: float
    objectives: Floats


Peer = Callable[[], Timing]


@cache
def _has_tmb() -> bool:
    if shutil.which("Rscript") is None:
        return False
    probe = subprocess.run(["Rscript", "-e", "library(TMB)"], capture_output=True, check=False)
    return probe.returncode == 0


def run_tmb(script: str, tables: Mapping[str, object], *arguments: str) -> Timing:
    """Run one of the R peers on these tables. Compiling and taping are not timed."""
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            np.savetxt(Path(folder, f"{name}.txt"), np.asarray(table))
        done = subprocess.run(
            ["Rscript", script, folder, *arguments],
            cwd=_HERE,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise RuntimeError(f"TMB failed:\n{done.stderr[-2000:]}")
        found = np.loadtxt(Path(folder, "tmb.txt"))
    return Timing(float(found[0]), found[1:])


def has_same_optima(peer: Timing, objectives: Floats) -> bool:
    """Whether it does simtest's work: a search that stops short would be quick for nothing."""
    gap = peer.objectives - objectives[: len(peer.objectives)]
    same, lower = int((np.abs(gap) < _SAME_OPTIMUM).sum()), int((gap < -_SAME_OPTIMUM).sum())
    print(
        f"    the same optimum in {same:,} of {len(gap):,}; a lower one than simtest's in {lower}"
    )
    return same >= 0.99 * len(gap)


def fastest_tmb(set_ups: Mapping[str, Peer], objectives: Floats) -> Peer | None:
    """Time each set-up, and return the fastest that reaches simtest's optima; None without R."""
    if not _has_tmb():
        print("  R with TMB is not installed, so TMB is left out.")
        return None
    seconds = {}
    for name, peer in set_ups.items():
        timing = peer()
        show(f"TMB, {name}", timing.seconds * 1e6, "us")
        if has_same_optima(timing, objectives):
            seconds[name] = timing.seconds
    if not seconds:
        raise SystemExit("TMB does not reach simtest's optima, so the times cannot be compared.")
    return set_ups[min(seconds, key=seconds.__getitem__)]


def against_tmb(
    what: str,
    seconds_each: Callable[[], float],
    tmb: Peer | None,
    *,
    at_least: float | None = None,
    rounds: int = 5,
) -> None:
    """Time the two in turn, so that a slow spell falls on both, and show their medians."""
    own, theirs = [], []
    for _ in range(rounds):
        own.append(seconds_each())
        if tmb is not None:
            theirs.append(tmb().seconds)
    show(what, statistics.median(own) * 1e6, "us")
    if theirs:
        ratios = np.divide(theirs, own)
        show(
            f"  times TMB's {statistics.median(theirs) * 1e3:.2f} ms "
            f"(rounds gave {ratios.min():.0f} to {ratios.max():.0f})",
            statistics.median(theirs) / statistics.median(own),
            "x",
            at_least=at_least,
        )
