"""The part of a stock file that serves `catch_at_age`, where the data came with no biology."""

from simtest.importers.draft import Draft
from simtest.importers.toml_text import toml_key

_AT_AGE = """\
# For catch_at_age, take the marks # from these lines, and put in your own values. Each may be a
# number, a list by age, or the path of a table by year and age.
# [at_age]
# first_age = {first}
# last_age = {last}
# spawning_time = {spawning_time:.10g}
# natural_mortality = 0.2
# weight = "weights.csv"            # in kg, for numbers in thousands
# maturity = {{ a50 = 3.0, slope = 2.0 }}
#
# [at_age.selectivity]              # a curve is estimated only from age compositions
{selectivities}"""
_GIVEN = "{ a50 = 2.0, slope = 2.0 }"


def at_age_text(draft: Draft) -> list[str]:
    """Each fleet's section, and `[at_age]` as comments; nothing if no fish were aged."""
    if not draft.compositions:
        return []
    sections = []
    for name in draft.fleet_catch:
        given = (
            ""
            if name in draft.compositions
            else f"# selectivity = {_GIVEN}    # for catch_at_age\n"
        )
        sections.append(f"[fleets.{toml_key(name)}]\n{given}")
    curves = {
        index.name: '"logistic"' if index.name in draft.compositions else _GIVEN
        for index in draft.fitted
        if index.measures != "spawners"
    }
    at_age = _AT_AGE.format(
        first=draft.ages[0],
        last=draft.ages[-1],
        spawning_time=draft.spawning_time or 0.0,
        selectivities="".join(f"# {toml_key(name)} = {curve}\n" for name, curve in curves.items()),
    )
    return [*sections, at_age]
