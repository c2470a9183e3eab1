"""`siwcad new`."""

from pathlib import Path
from typing import Annotated

import typer

import siwcad
from siwcad.cli.console import print_json, print_table, say
from siwcad.cli.options import Json


def command(
    template: Annotated[str | None, typer.Argument(help="Leave it out to list them.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="TEMPLATE.toml, if not given.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the templates, or write one to edit."""
    if template is None and output is not None:
        raise siwcad.InputError(f"name a template: {', '.join(siwcad.list_templates())}")
    if template is None and as_json:
        print_json(ok=True, templates=siwcad.list_templates())
    elif template is None:
        print_table(list(siwcad.list_templates().items()))
    elif as_json:
        print_json(ok=True, file=siwcad.write_template(template, output))
    else:
        path = siwcad.write_template(template, output)
        say(f"Wrote {path}. Edit it, then run: siwcad build {path} -o out")
