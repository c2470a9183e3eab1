"""`siwcad simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import siwcad
from siwcad.cli import console, options
from siwcad.cli.options import Band, Classic, Encoding, Input, Json, Mesh


def command(
    source: Input,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE.s2p", help="A plot is written beside it."),
    ],
    band: Band = None,
    points: Annotated[int, typer.Option(help="Number of frequencies.")] = 401,
    solver: Annotated[str, typer.Option(help="planar or openems.")] = "planar",
    mesh: Mesh = "normal",
    openems: Annotated[
        str | None, typer.Option(metavar="PATH", help="The openEMS program; or set SIWCAD_OPENEMS.")
    ] = None,
    forward_only: Annotated[
        bool, typer.Option("--forward-only", help="Skip the openEMS run that only S22 needs.")
    ] = False,
    results: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Read an openEMS run made elsewhere.")
    ] = None,
    classic: Classic = False,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Write a design's S-parameters as Touchstone, with a plot."""
    from siwcad.api.simulating import plot_path

    chosen: Any = solver.lower()
    with console.showing_progress() as progress:
        response = siwcad.simulate(
            source,
            output,
            band=options.band_of(band),
            points=points,
            solver=chosen,
            mesh=mesh,
            program=openems,
            forward_only=forward_only,
            results=results,
            classic=classic,
            encoding=encoding,
            progress=progress,
        )
    if as_json:
        console.print_json(
            ok=True,
            solver=response.solver,
            passband=console.passband_fields(response),
            file=output,
            plot=plot_path(output),
            notes=response.warnings,
        )
        return
    console.print_findings((), response.warnings)
    if words := console.passband_words(response):
        console.say(f"Passband: {words}")
    console.say(f"Wrote {output} and {plot_path(output)}")
