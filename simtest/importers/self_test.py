"""The scenario in which a stock's own fit is the truth."""

from simtest.importers.toml_text import toml_value

_SELF_TEST = """\
# A self-test: the stock's own fit is taken as the truth, and new data are drawn from it and
# fitted. It shows how well the estimator does when its assumptions are right.
{remark}description = {description}
stock = {stock}
replicates = {replicates}
seed = 1
{truth}
[estimators.{model}]
model = "{model}"
"""


def own_fit_test(
    name: str, file: str, model: str, truth: str | None, replicates: int, remark: str = ""
) -> str:
    """`truth` is the operating model, if it is not the default."""
    return _SELF_TEST.format(
        remark=f"# {remark}\n" if remark else "",
        description=toml_value(f"Self-test of {model} on {name}"),
        stock=toml_value(file),
        replicates=replicates,
        truth=f'\n[operating_model]\nmodel = "{truth}"\n' if truth else "",
        model=model,
    )
