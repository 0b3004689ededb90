"""The `simtest` command. A command's module imports nothing heavy until the command runs."""

import atexit
import gc
import io
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from simtest.errors import InputError, SimtestError
from simtest.version import __version__

COMMANDS = (
    "run",
    "check",
    "fit",
    "markov",
    "tune",
    "advise",
    "survey",
    "init",
    "report",
    "examples",
)

app = typer.Typer(
    help="Simulation testing for stock assessments and quota rules.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for _name in COMMANDS:
    app.command(_name)(import_module(f"simtest.cli.{_name}").command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"simtest {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run a command. Exit codes: 0 done, 1 a check or a fit failed, 2 bad input."""
    # The libraries make a million objects and no garbage; looking for it costs a fifth of a run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows pipe may lack a name's letters
    # CI and batch queues stop a job with SIGTERM; it should tidy up as it does after Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # So should it when its terminal closes, unless it was started with nohup.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    try:
        app(prog_name="simtest")
    except SimtestError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
