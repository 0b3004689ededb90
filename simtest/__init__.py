"""Simulation testing for stock assessments and quota rules.

The names in `__all__` are the public API; everything else is internal. They are imported on
first use, so that `simtest --help` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from simtest.errors import InputError, SimtestError
from simtest.version import __version__

if TYPE_CHECKING:
    from simtest.api.check import check
    from simtest.api.examples import examples
    from simtest.api.fit import fit
    from simtest.api.init import init
    from simtest.api.load import load, write_report
    from simtest.api.markov import solve_markov
    from simtest.api.preparation import combine_indices, growth_rate
    from simtest.api.run import run
    from simtest.api.survey import survey
    from simtest.api.tune import tune

__all__ = [
    "InputError",
    "SimtestError",
    "__version__",
    "check",
    "combine_indices",
    "examples",
    "fit",
    "growth_rate",
    "init",
    "load",
    "run",
    "solve_markov",
    "survey",
    "tune",
    "write_report",
]

_MODULE_OF = {
    "combine_indices": "preparation",
    "growth_rate": "preparation",
    "solve_markov": "markov",
    "write_report": "load",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'simtest' has no attribute {name!r}")
    return getattr(import_module(f"simtest.api.{_MODULE_OF.get(name, name)}"), name)


def __dir__() -> list[str]:
    return list(__all__)
