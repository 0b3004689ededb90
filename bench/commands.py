"""The speed and memory of whole commands, each in a new process."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np

from bench.timing import MAIN_JOB, ROOT, show

_FEW, _MANY = 2000, 402_000


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak; NaN where the system does not tell
    processor_seconds: float  # the same as `seconds` where the system does not tell


def run_main_job(replicates: int, *flags: str) -> Cost:
    return run_job(MAIN_JOB, replicates, *flags)


def run_job(scenario: Path, replicates: int, *flags: str) -> Cost:
    """Run a scenario with no report."""
    return run_command("run", str(scenario), "--no-report", "--replicates", str(replicates), *flags)


def run_command(*arguments: str, source: Path = ROOT, cache: str | None = None) -> Cost:
    """Run the simtest that is in `source`, into an empty folder."""
    environment = os.environ | {"PYTHONPATH": str(source)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    if cache is not None:
        environment["NUMBA_CACHE_DIR"] = cache
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "simtest", *arguments, "--out", folder]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=source, env=environment, **quiet)
        if not hasattr(os, "wait4"):
            status, peak, used = process.wait(), float("nan"), 0.0
        else:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = status
            peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
            used = usage.ru_utime + usage.ru_stime
        seconds = time.perf_counter() - began
    if status:
        raise SystemExit(f"This failed: {' '.join(command)}")
    return Cost(seconds, peak, used or seconds)


def seconds_per_replicate(scenario: Path, few: int, many: int) -> float:
    """The processor time that each further replicate adds to the whole command, on one core."""
    shorter, longer = (run_job(scenario, n, "--jobs", "1").processor_seconds for n in (few, many))
    return (longer - shorter) / (many - few)


def second_core() -> None:
    """What a second core gives to drawing, fitting, writing and summarising the main job."""
    if joblib.cpu_count() < 2:
        return
    print("\nThe main job's extra replicates on two cores")
    runs = [(replicates, "--jobs", jobs) for jobs in "12" for replicates in (_FEW, _MANY)]
    rounds = [[*(run_main_job(*run).seconds for run in runs), _as_two_programs()] for _ in range(5)]
    few, many, few_on_two, many_on_two, apart = np.median(rounds, axis=0)
    show("a second core gives", (many - few) / (many_on_two - few_on_two), "x", at_least=1.7)
    show("  and to two separate programs, as a ceiling", (many - few) / (apart - few), "x")


def _as_two_programs() -> float:
    """The same extra replicates, shared between two runs that have nothing in common."""
    half = partial(run_main_job, (_MANY + _FEW) // 2, "--jobs", "1")
    with ThreadPoolExecutor(2) as pool:
        return max(run.result().seconds for run in [pool.submit(half), pool.submit(half)])


def memory() -> None:
    print("\nPeak memory")
    fewer, million = (run_main_job(count).megabytes for count in (100_000, 1_000_000))
    show("a million replicates", million, "MB", at_most=1000)
    show("  over a hundred thousand", million / fewer, "x", at_most=1.5)
