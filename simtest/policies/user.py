"""A user's own Python function as a harvest rule."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from simtest.data.ages.compositions import composition_table
from simtest.data.tidy import catch_table, observation_table
from simtest.engine.arrays import Floats
from simtest.errors import SimtestError
from simtest.files.spec import FishingMortality, Problems
from simtest.plugins.code import UserCode, read_function
from simtest.policies.forecasting import ForecastPolicy
from simtest.policies.interface import Advice, HarvestRule, Knowledge
from simtest.policies.thresholds import AnyThreshold, PointThreshold, as_point

_COLUMNS = ("replicate", "year", "last_quota", "spawning_biomass")


class PythonPolicy(ForecastPolicy):
    """A user's function, which is given a batch of replicates and returns their quotas."""

    rule: Literal["python"]
    """Your own Python function."""
    function: str
    """The function, as "file.py:name" or "package.module:name"."""
    files: list[str] = []
    """Further files that it reads. They are hashed, and sent to a cluster's workers."""
    options: dict[str, Any] = {}
    """Anything else, passed on in its settings."""
    thresholds: dict[str, AnyThreshold] = {}
    """Numbers or reference points, each passed on as a column under its own name."""
    forecast_at: list[FishingMortality] = []
    """Each F for which it is given a forecast."""
    timeout: Annotated[float, Field(gt=0, le=1e6)] = 600.0
    """Seconds allowed for each call."""

    @field_validator("thresholds")
    @classmethod
    def _own_columns(cls, thresholds: dict[str, AnyThreshold]) -> dict[str, AnyThreshold]:
        if taken := [name for name in thresholds if name in _COLUMNS]:
            raise ValueError(f"'{taken[0]}' is a column already. Choose another name.")
        return thresholds

    def build(self) -> HarvestRule:
        return self.build_with(None)

    def build_with(self, code: UserCode | None) -> HarvestRule:
        return _Function(self, code)

    def read_code(self, folder: Path) -> UserCode:
        return read_function(self.function, self.files, folder)

    @property
    def code_name(self) -> str:
        return " ".join([self.function, *self.files])

    def points(self) -> dict[str, PointThreshold]:
        own = {f"thresholds.{name}": as_point(value) for name, value in self.thresholds.items()}
        return super().points() | {key: point for key, point in own.items() if point is not None}

    def idle_keys(self, fallback: str | None) -> Problems:
        yield from super().idle_keys(fallback)
        if self.intermediate == "recent_f" and not self.forecast_at:
            yield "intermediate", 'with no forecast_at, "recent_f" is the same as "quota"'

    def _reads_last_quota(self, fallback: str | None) -> bool:
        return True


class _Function(HarvestRule):
    """Calls `function(known, catches, observations, settings)` in a process of its own."""

    reads_data = reads_ages = True

    def __init__(self, policy: PythonPolicy, code: UserCode | None) -> None:
        self._policy, self._code, self.forecasts = policy, code, bool(policy.forecast_at)
        self.intermediate, self.maintenance = policy.intermediate, policy.maintenance or 0.0

    def advise(self, known: Knowledge) -> Advice:
        from simtest.plugins.functions import CallFailed, give_back, take_server

        assert self._code is not None
        count = len(known.last_quota)
        # A failure stops the run: a fallback for the whole batch would depend on the batch.
        try:
            server = take_server(self._code)
            try:
                returned = server.ask(self._arguments(known), self._policy.timeout)
            finally:
                if server.is_alive():
                    give_back(server)
            table = _in_order(returned, count)
            quota = _quotas(table)
        except (CallFailed, ValueError) as failure:
            raise SimtestError(
                f"The rule {self._policy.function} failed for the quota of {known.year}: {failure}"
            ) from None
        others = table.drop(columns=["quota", "replicate"], errors="ignore").select_dtypes("number")
        steps = tuple((str(name), column.to_numpy(float)) for name, column in others.items())
        failure_text = "the function returned no quota"
        return Advice(quota, quota <= self.maintenance, steps=steps, failure=failure_text)

    def _arguments(self, known: Knowledge) -> tuple[object, ...]:
        data, policy = known.data, self._policy
        assert data is not None
        replicates = np.arange(1, len(known.last_quota) + 1)
        given = (replicates, known.year, known.last_quota, known.spawning_biomass)
        columns = dict(zip(_COLUMNS, given, strict=True))
        columns |= {name: known.level(value) for name, value in policy.thresholds.items()}
        earlier = np.arange(known.year - known.quotas.shape[1], known.year)
        settings: dict[str, object] = {
            "options": policy.options,
            "quotas": _long("year", earlier, quota=known.quotas),
        }
        if known.estimates is not None:
            settings["estimates"] = _estimates(known)
        if known.forecast is not None:
            settings["forecast"] = _forecasts(known, policy.forecast_at)
        if data.compositions:
            settings["compositions"] = composition_table(data.compositions)
        return pd.DataFrame(columns), catch_table(data), observation_table(data, np.nan), settings


def _long(name: str, labels: Any, **tables: Floats) -> pd.DataFrame:
    """From tables [replicate, label], a row for each replicate and label."""
    count = len(next(iter(tables.values())))
    keys = {"replicate": np.arange(1, count + 1).repeat(len(labels)), name: np.tile(labels, count)}
    return pd.DataFrame(keys | {column: table.ravel() for column, table in tables.items()})


def _estimates(known: Knowledge) -> pd.DataFrame:
    assert known.estimates is not None and known.data is not None
    years = known.data.years
    parts = [
        _long("year", years[-s.estimate.shape[1] :], estimate=s.estimate, se=s.se).assign(
            quantity=name
        )
        for name, s in known.estimates.quantities.items()
    ]
    table = pd.concat(parts).dropna(subset="estimate").sort_values("replicate", kind="stable")
    return table[["replicate", "quantity", "year", "estimate", "se"]].reset_index(drop=True)


def _forecasts(known: Knowledge, rates: list[float]) -> pd.DataFrame:
    assert known.forecast is not None
    values = np.empty((3, len(known.last_quota), len(rates)))
    for at, rate in enumerate(rates):
        year = known.forecast.fished(known.level(rate), False)
        values[0, :, at], values[1, :, at] = year.catch, year.spawning_biomass
        values[2, :, at] = year.following.fished(known.level(0.0), False).spawning_biomass
    names = ("catch", "spawning_biomass", "next_spawning_biomass")
    return _long("fishing_mortality", rates, **dict(zip(names, values, strict=True)))


def _in_order(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """What was returned, with a column `quota` and a row for each replicate in turn."""
    if "replicate" not in table and table.index.name == "replicate":
        table = table.reset_index()
    values = [name for name in table if name != "replicate"]
    if len(values) == 1:
        table = table.rename(columns={values[0]: "quota"})
    if "quota" not in table or not table.columns.is_unique:
        raise ValueError("it must return the quotas, or a table with one column 'quota'.")
    if "replicate" not in table:
        if len(table) != count:
            raise ValueError(f"it returned {len(table):,} quotas for {count:,} replicates.")
        return table
    given = table["replicate"]
    if not given.is_unique or not given.isin(range(1, count + 1)).all():
        raise ValueError("it returned a replicate twice, or one that it was not given.")
    return table.set_index("replicate").reindex(range(1, count + 1))


def _quotas(table: pd.DataFrame) -> Floats:
    quota = pd.to_numeric(table["quota"], errors="coerce").to_numpy(float, na_value=np.nan)
    is_bad = (np.isnan(quota) & table["quota"].notna().to_numpy()) | np.isinf(quota) | (quota < 0)
    if is_bad.any():
        given = table["quota"].to_numpy()[np.argmax(is_bad)]
        raise ValueError(f"it returned a quota of {given}. Return 0 or more, or NaN for none.")
    return np.asarray(quota)
