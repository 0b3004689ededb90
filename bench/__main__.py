"""`python -m bench`: each speed and memory figure, beside its target. It needs an idle machine."""

import os
import platform

# The peers' libraries must keep to one core, as simtest's kernels do.
os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))

import joblib
from llvmlite import binding

from bench import catch_at_age, commands, numbers_at_age, rules, smpar, state_space, waits
from bench.other_work import other_work


def main() -> None:
    print(f"{binding.get_host_cpu_name()}, {joblib.cpu_count()} cores, {platform.system()}")
    commands.memory()  # first: on Linux, a child's peak starts from its parent's size
    other_work(smpar.smpar())
    commands.second_core()
    numbers_at_age.projected_years()
    state_space.state_space()
    catch_at_age.catch_at_age()
    rules.harvest_rules()
    waits.waits()


main()
