"""The speed and memory of whole commands, each in a new process."""

import os
import statistics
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

from bench.timing import MAIN_JOB, median_seconds, show

_FEW, _MANY = 2000, 402_000


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak; NaN where the system does not tell
    processor_seconds: float  # the same as `seconds` where the system does not tell


def run_main_job(replicates: int, *flags: str, **environment: str) -> Cost:
    return run_job(MAIN_JOB, replicates, *flags, **environment)


def run_job(scenario: Path, replicates: int, *flags: str, **environment: str) -> Cost:
    """Run a scenario with no report, into an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "simtest", "run", str(scenario), "--no-report"]
        command += ["--replicates", str(replicates), "--out", folder, *flags]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        began = time.perf_counter()
        process = subprocess.Popen(command, env=os.environ | environment, **quiet)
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
    rounds = [
        [run_job(scenario, n, "--jobs", "1").processor_seconds for n in (few, many)]
        for _ in range(3)
    ]
    shorter, longer = map(statistics.median, zip(*rounds, strict=True))
    return float(longer - shorter) / (many - few)


def throughput(tmb_seconds: float | None) -> None:
    """Drawing, fitting, standard errors, writing and summarising, per extra replicate."""
    print("\nThe whole command, per extra replicate")
    runs = [(replicates, "--jobs", jobs) for jobs in "12" for replicates in (_FEW, _MANY)]
    rounds = [[*(run_main_job(*run).seconds for run in runs), _as_two_programs()] for _ in range(5)]
    few, many, few_on_two, many_on_two, apart = np.median(rounds, axis=0)
    one_core = (many - few) / (_MANY - _FEW)
    show("on one core", one_core * 1e6, "us")
    if tmb_seconds is not None:
        show("  times TMB's fit", tmb_seconds / one_core, "x", at_least=100)
    if joblib.cpu_count() > 1:
        show("a second core gives", (many - few) / (many_on_two - few_on_two), "x", at_least=1.7)
        show("  and to two separate programs, as a ceiling", (many - few) / (apart - few), "x")


def _as_two_programs() -> float:
    """The same extra replicates, shared between two runs that have nothing in common."""
    half = partial(run_main_job, (_MANY + _FEW) // 2, "--jobs", "1")
    with ThreadPoolExecutor(2) as pool:
        return max(run.result().seconds for run in [pool.submit(half), pool.submit(half)])


def start_up() -> None:
    print("\nStart-up")
    asking = partial(subprocess.check_output, [sys.executable, "-m", "simtest", "--help"])
    for_help, warm = median_seconds(asking, partial(run_main_job, _FEW))
    show("--help", for_help, "s", at_most=0.3)
    show("the main job with no report", warm, "s", at_most=2.5)
    with tempfile.TemporaryDirectory() as cache:
        cold = run_main_job(_FEW, NUMBA_CACHE_DIR=cache).seconds
    show("compiling, on its first run", cold - warm, "s", at_most=30)


def memory() -> None:
    print("\nPeak memory")
    fewer, million = (run_main_job(count).megabytes for count in (100_000, 1_000_000))
    show("a million replicates", million, "MB", at_most=1000)
    show("  over a hundred thousand", million / fewer, "x", at_most=1.5)
