"""`simtest fit`."""

from typing import Annotated

import typer

from simtest.cli import options
from simtest.cli.console import fail_on_doubts, print_closing, print_table, print_warnings, working
from simtest.report.kit.wording import number_in, objective

_SHOWN_YEARS = 7
_HEADINGS = {
    "year": "year",
    "estimate": "estimate",
    "se": "standard error",
    "hessian_lower": "95% from",
    "hessian_upper": "to",
    "corrected": "corrected",
    "lower": "bootstrap's 95% from",
    "upper": "to",
}


def command(
    stock: Annotated[str, typer.Argument(help="A stock file, or a bundled stock's name.")],
    estimator: Annotated[
        str | None,
        typer.Option(
            help="smpar, catch_at_age, state_space, schaefer, fox, pella_tomlinson, logistic or "
            "richards."
        ),
    ] = None,
    bootstrap: Annotated[
        int, typer.Option(metavar="N", help="Parametric bootstrap resamples.")
    ] = 0,
    diagnostics: Annotated[
        bool, typer.Option("--diagnostics", help="Run every diagnostic.")
    ] = False,
    peels: Annotated[int, typer.Option(help="Years of retrospective and hindcast.")] = 5,
    seed: Annotated[int, typer.Option(help="For the bootstrap and the jittered starts.")] = 1,
    shape: Annotated[
        float | None,
        typer.Option(help="Fix the shape p of state_space or pella_tomlinson, or m of richards."),
    ] = None,
    catches: Annotated[
        bool, typer.Option(help="Whether logistic and richards use the catches.")
    ] = True,
    reference_point: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A further reference point, such as f_spr35."),
    ] = None,
    jobs: options.JobsOption = None,
    out: options.OutOption = options.DEFAULT_OUT,
    report: options.ReportOption = True,
    strict: options.StrictOption = False,
) -> None:
    """Assess a stock from its real data."""
    from simtest.api.fit import fit
    from simtest.report.fit.tables import assumption_tables
    from simtest.report.kit.tables import finished
    from simtest.report.reference_points import point_tables
    from simtest.study.store.results import Results

    with working("fitting") as progress:
        result = fit(
            stock,
            estimator=estimator,
            bootstrap=bootstrap,
            diagnostics=diagnostics,
            peels=peels,
            seed=seed,
            shape=shape,
            use_catches=catches,
            reference_points=reference_point or (),
            jobs=jobs,
            out=out,
            report=report,
            progress=progress,
        )
    print_warnings(result.record)
    record, estimates = result.record, result.estimates
    reached = objective(result.objective)
    print(f"{record['description']}: {record['estimator']}, objective {reached}\n")
    quantity = estimates["quantity"].iloc[0]
    columns = [column for column in _HEADINGS if column in estimates]
    latest = estimates[estimates["quantity"] == quantity].tail(_SHOWN_YEARS)
    title = quantity.replace("_", " ").capitalize()
    if record["units"]:
        title += f" ({record['units']})"
    rows = [[number_in(row, column) for column in columns] for row in latest.to_dict("records")]
    print_table(finished(title, [_HEADINGS[column] for column in columns], rows, []))
    for table in assumption_tables(result.tables):
        print_table(table)
    if "msy" in result.parameters:
        shown = ["r", "K", "initial_biomass", "msy"]
        print_table(finished("", shown, [[number_in(result.parameters, n) for n in shown]], []))
    for table in point_tables(Results("fit", "", record, result.tables)):
        print_table(table)
    if result.diagnostics is not None:
        for name, outcome, verdict in result.diagnostics.itertuples(index=False):
            print(f"[{outcome}] {name.replace('_', ' ')}: {verdict}")
        print()
    print_closing(result)
    fail_on_doubts(strict, result)
