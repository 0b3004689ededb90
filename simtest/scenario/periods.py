"""`projection.periods`: named spans of the projected years."""

from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from simtest.files.spec import Problems

WHOLE = "all"  # the name of all the years after the burn-in
_MOST_PERIODS = 20


class Period(NamedTuple):
    """Some years of the projection, counted from 1, with both ends."""

    name: str
    first: int
    last: int

    @property
    def length(self) -> int:
        return self.last - self.first + 1

    def columns(self, years: Sequence[int], past_years: int) -> dict[str, str | int]:
        """How a table names it, given the calendar years of the past and the projection."""
        first, last = (years[past_years + end - 1] for end in (self.first, self.last))
        return {"period": self.name, "first_year": first, "last_year": last}


def _is_span(ends: list[int]) -> list[int]:
    if len(ends) != 2 or not 1 <= ends[0] <= ends[1]:
        raise ValueError(f"should be [first, last] of the projected years, from 1, not {ends}.")
    return ends


Periods = Annotated[
    dict[str, Annotated[list[int], AfterValidator(_is_span)]], Field(max_length=_MOST_PERIODS)
]


def period_problems(periods: Mapping[str, Sequence[int]], years: Sequence[int]) -> Problems:
    """What is wrong with the periods of a projection over these calendar years."""
    for name, (first, last) in periods.items():
        if not name.strip():
            yield "", "a period needs a name."
        elif name == WHOLE:
            yield name, "this name stands for all the years after the burn-in. Choose another."
        elif last > len(years):
            problem = f"ends in year {last}, and the projection has {len(years)}."
            if years[0] <= first and last <= years[-1]:
                meant = [first - years[0] + 1, last - years[0] + 1]
                problem += f" Year 1 is {years[0]}, so write {meant}."
            yield name, problem
