"""`python -m bench`: each speed and memory figure, beside its target. It needs an idle machine."""

import os
import platform

# The peers' libraries must keep to one core, as simtest's kernels do.
os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))

import joblib
from llvmlite import binding

from bench import catch_at_age, commands, fits, numbers_at_age, rules, state_space


def main() -> None:
    print(f"{binding.get_host_cpu_name()}, {joblib.cpu_count()} cores, {platform.system()}")
    commands.memory()  # first: on Linux, a child's peak starts from its parent's size
    tmb_seconds = fits.against_peers()
    fits.other_work(tmb_seconds)
    numbers_at_age.projected_years()
    state_space.state_space()
    catch_at_age.catch_at_age()
    rules.harvest_rules()
    commands.throughput(tmb_seconds)
    commands.start_up()


main()
