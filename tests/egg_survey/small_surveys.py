"""Surveys small enough to work by hand."""

import simtest

GIVEN = {
    "egg_production": 3.0,
    "female_weight": 20.0,
    "sex_ratio": 0.5,
    "batch_fecundity": 10000.0,
    "spawning_fraction": 0.1,
}
UNITS = '[units]\narea = "km2"\nsampler_m2 = 0.05\nweight = "g"\n'


def write_survey(folder, estimated, *, top="area = 1000", rest="", **tables):
    """A survey whose `estimated` parameters come from the tables, and the others are given."""
    lines = [top, UNITS, "[parameters]"]
    lines += [f"{k} = {{ mean = {v}, cv = 0 }}" for k, v in GIVEN.items() if k not in estimated]
    for name, table in tables.items():
        text = table if isinstance(table, str) else table.to_csv(index=False)
        (folder / f"{name}.csv").write_text("\n".join(text.split()) + "\n")
        lines.append(f'[{name}]\ntable = "{name}.csv"')
    (folder / "survey.toml").write_text("\n".join([*lines, rest]))
    return folder / "survey.toml"


def estimate(folder, estimated, **keys):
    return simtest.survey(write_survey(folder, estimated, **keys), bootstrap=0)


def moments(result, name):
    return tuple(result.parameters.set_index("parameter").loc[name, ["mean", "variance"]])


BY_FISH = """haul,weight,spawning
    a,9,1  a,11,0
    b,18,0 b,20,0 b,20,0 b,22,1
    c,14,0 c,16,0 c,16,0 c,16,0 c,16,0 c,18,0"""
