"""The `siwcad` command. Each subcommand imports what it needs only when it runs."""

import signal
import sys
from typing import Annotated, Any

import typer

from siwcad._version import __version__
from siwcad.cli import build, check, fit, line, new, simulate, synth, tolerance
from siwcad.cli.console import print_json
from siwcad.errors import InputError, SiwcadError
from siwcad.names import printable

UNUSABLE_INPUT = 2

app = typer.Typer(
    help="Substrate integrated waveguide filters, from a spec or a table to checked board files.",
    epilog="Exit status: 0 fine; 1 rule errors, or warnings under --strict; 2 unusable input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (new, synth, build, check, simulate, line, fit, tolerance):
    app.command(module.__name__.rpartition(".")[2])(module.command)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"siwcad {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _terminate(number: int, frame: Any) -> None:
    raise SystemExit(128 + number)  # unwinds, so that child processes and scratch files go too


def main() -> None:
    """Run the command line, turning each of siwcad's errors into one message."""
    signal.signal(signal.SIGTERM, _terminate)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console has no εr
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
