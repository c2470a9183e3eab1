"""Sets up and runs the subcommands. Each imports what it needs only when it runs."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from siwcad._version import __version__
from siwcad.cli.console import print_json
from siwcad.core.errors import InputError, SiwcadError
from siwcad.core.names import printable

UNUSABLE_INPUT = 2
COMMANDS = (
    *("new", "synth", "build", "check", "simulate", "line"),
    *("fit", "diagnose", "compare", "tolerance"),
)


def application(arguments: list[str]) -> typer.Typer:
    """With only the command that is asked for, since setting up the others takes a while."""
    app = typer.Typer(
        help="Substrate integrated waveguide filters, from a spec or a table to checked boards.",
        epilog="Exit status: 0 fine; 1 rule errors, or warnings under --strict; 2 unusable input.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for name in [name for name in COMMANDS if [name] == arguments[:1]] or COMMANDS:
        app.command(name)(import_module(f"siwcad.cli.{name}").command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"siwcad {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def run(app: typer.Typer) -> None:
    """Turns each of siwcad's errors into one message."""
    try:
        app(prog_name="siwcad")
    except SiwcadError as error:
        lines = [printable(line) for line in str(error).split("\n")]
        typer.echo(typer.style("error: ", fg="red") + "\n".join(lines), err=True)
        if "--json" in sys.argv:
            problems = error.problems if isinstance(error, InputError) else [str(error)]
            print_json(ok=False, error=str(error), problems=problems, findings=[])
        sys.exit(UNUSABLE_INPUT)
    except SystemExit as stop:
        if stop.code == UNUSABLE_INPUT and "--json" in sys.argv:
            print_json(ok=False, error="wrong arguments; see --help", problems=[], findings=[])
        raise
