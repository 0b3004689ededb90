"""The keys of SMPAR as a scenario's estimator."""

from typing import Literal

from simtest.estimators.spec import AssumedBiology, Bootstrapped


class SmparSpec(AssumedBiology, Bootstrapped):
    """SMPAR."""

    model: Literal["smpar"]
    all_starts: bool = False
