"""`simtest fit`."""

from typing import Annotated

import typer

from simtest.cli import options
from simtest.cli.console import (
    fail_on_doubts,
    print_closing,
    print_tables,
    print_warnings,
    results_of,
    working,
)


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
    from simtest.cli.closing_tables import fit_tables
    from simtest.report.kit.wording import objective, words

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
    record, reached = result.record, objective(result.objective)
    print(f"{record['description']}: {record['estimator']}, objective {reached}\n")
    print_tables(fit_tables(results_of(result)))
    if result.diagnostics is not None:
        for name, outcome, verdict in result.diagnostics.itertuples(index=False):
            print(f"[{outcome}] {words(name)}: {verdict}")
        print()
    print_closing(result)
    fail_on_doubts(strict, result)
