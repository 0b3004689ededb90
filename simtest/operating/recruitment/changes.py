"""The keys by which a scenario changes the recruitment of a truth that has ages."""

from typing import Annotated, ClassVar, Self

from pydantic import Field

from simtest.data.doubts import Doubt, doubt
from simtest.data.stock import Stock
from simtest.files.spec import Problems, within
from simtest.operating.fitted import ChangedModel, unused_entries
from simtest.operating.recruitment.spec import Recruitment

Multiplier = Annotated[float, Field(gt=0, le=1e6)]


class RecruitedModel(ChangedModel):
    """A truth with recruitment."""

    has_recruitment: ClassVar[bool] = True

    recruitment_multiplier: Multiplier | Annotated[list[Multiplier], Field(min_length=1)] = 1.0
    """A factor on recruitment: a number, or a list that repeats."""
    recruitment: Recruitment | None = None
    """Random recruitment, in place of the fitted."""

    def check(self, stock: Stock | None, years: range) -> Problems:
        assert stock is not None
        yield from super().check(stock, years)
        if self.recruitment is not None:
            yield from within("recruitment", self.recruitment.check())
            yield from within("recruitment", self.recruitment_problems(self.recruitment, stock))

    def idle_keys(self, stock: Stock | None, years: range, future: Recruitment | None) -> Problems:
        assert stock is not None
        yield from super().idle_keys(stock, years, future)
        changed_years = years[-1] - (self.from_year or years[0]) + 1
        yield from unused_entries(
            "recruitment_multiplier", self.recruitment_multiplier, changed_years
        )
        if self.recruitment is not None:
            yield from within("recruitment", self.recruitment.idle_keys(future))
        if self.recruitment and future and self.from_year == stock.data.years[-1] + 1:
            for key in sorted(self.recruitment.changed_keys()):
                if getattr(self.recruitment, key) != getattr(future, key):
                    yield f"recruitment.{key}", "projection.recruitment replaces it in every year"

    def with_future(
        self, stock: Stock | None, future: Recruitment | None, first_projected: int
    ) -> tuple[Self, Recruitment | None]:
        """A later table of recruitment changes only the keys that it names."""
        own, starts = self.recruitment, self.from_year or first_projected - 1
        if own is not None and future is not None and starts > first_projected:
            own = own.after(future)
        elif own is not None and future is not None:
            future = future.after(own)
        if stock is not None:
            own, future = (
                None if table is None else self.stock_recruitment(stock, table)
                for table in (own, future)
            )
        return self if own is None else self.model_copy(update={"recruitment": own}), future

    def stock_recruitment(self, stock: Stock, later: Recruitment) -> Recruitment:
        """The table, with what it leaves to the stock file."""
        return later

    @property
    def own_recruitment(self) -> Recruitment | None:
        return self.recruitment


def without_curve() -> Doubt:
    """The doubt of a projection whose recruitment has no curve."""
    return doubt(
        "no_stock_recruit_curve",
        "Recruitment does not depend on the spawning stock here, so no policy can fish it "
        "into collapse. That flatters them all: give a curve, such as projection.recruitment "
        '= { model = "hockey_stick", bend = ... }.',
    )
