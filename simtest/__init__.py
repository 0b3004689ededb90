"""Simulation testing for stock assessments and quota rules.

The names in `__all__` are the public API; everything else is internal. They are imported on
first use, so that `simtest --help` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from simtest.errors import InputError, SimtestError
from simtest.version import __version__

if TYPE_CHECKING:
    from simtest.api.advise import AdviceResult, advise
    from simtest.api.check import CheckResult, check
    from simtest.api.examples import examples
    from simtest.api.fit import FitResult, fit
    from simtest.api.init import InitResult, init
    from simtest.api.load import load, write_report
    from simtest.api.markov import MarkovResult, solve_markov
    from simtest.api.preparation import combine_indices, growth_rate
    from simtest.api.result import Result
    from simtest.api.run import RunResult, run
    from simtest.api.survey import SurveyResult, survey
    from simtest.api.tune import TuneResult, tune

__all__ = [
    "AdviceResult",
    "CheckResult",
    "FitResult",
    "InitResult",
    "InputError",
    "MarkovResult",
    "Result",
    "RunResult",
    "SimtestError",
    "SurveyResult",
    "TuneResult",
    "__version__",
    "advise",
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

_NAMES_IN = {
    "advise": ["AdviceResult", "advise"],
    "check": ["CheckResult", "check"],
    "examples": ["examples"],
    "fit": ["FitResult", "fit"],
    "init": ["InitResult", "init"],
    "load": ["load", "write_report"],
    "markov": ["MarkovResult", "solve_markov"],
    "preparation": ["combine_indices", "growth_rate"],
    "result": ["Result"],
    "run": ["RunResult", "run"],
    "survey": ["SurveyResult", "survey"],
    "tune": ["TuneResult", "tune"],
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_IN.items():
            if name in names:
                return getattr(import_module(f"simtest.api.{module}"), name)
        raise AttributeError(f"module 'simtest' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
