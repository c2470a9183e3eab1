"""`siwcad simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import siwcad
from siwcad.cli import console, options
from siwcad.cli.boards import BoardOptions, opened, with_board_options
from siwcad.cli.options import Band, Classic, Encoding, InputOrBoard, Json, Mesh, Processes
from siwcad.core.errors import InputError


@with_board_options()
def command(
    source: InputOrBoard,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.sNp", help="A plot is written beside it."),
    ] = None,
    band: Band = None,
    points: Annotated[int, typer.Option(help="Number of frequencies.")] = 401,
    solver: Annotated[str, typer.Option(help="planar, openems or palace.")] = "planar",
    mesh: Mesh = "normal",
    processes: Processes = 1,
    openems: Annotated[
        str | None, typer.Option(metavar="PATH", help="The openEMS program; or set SIWCAD_OPENEMS.")
    ] = None,
    forward_only: Annotated[
        bool, typer.Option("--forward-only", help="In openEMS, drive port 1 alone.")
    ] = False,
    results: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Read a 3-D run made elsewhere.")
    ] = None,
    write_model: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write Palace's model, to run elsewhere.")
    ] = None,
    classic: Classic = False,
    encoding: Encoding = None,
    as_json: Json = False,
    *,
    board: BoardOptions,
) -> None:
    """Write a design's or a drawn board's S-parameters as Touchstone, with a plot."""
    from siwcad.api.simulating import plot_path

    chosen: Any = solver.lower()
    if write_model is not None:
        if chosen != "palace" or output or results:
            raise InputError("--write-model: give it with --solver palace, and no -o or --results")
        with console.showing_progress() as progress:
            files = siwcad.write_palace_model(
                opened(source, board),
                write_model,
                band=options.band_of(band),
                points=points,
                mesh=mesh,
                classic=classic,
                encoding=encoding,
                progress=progress,
            )
        if as_json:
            console.print_json(ok=True, solver=chosen, files=files)
        else:
            runs = " and ".join(f"`palace {each.name}`" for each in files if each.suffix == ".json")
            console.say(f"Wrote {write_model}. Run {runs} there, then read it with --results")
        return
    if output is None:
        raise InputError("-o: name the Touchstone file to write, such as board.s2p")
    with console.showing_progress() as progress:
        response = siwcad.simulate(
            opened(source, board),
            output,
            band=options.band_of(band),
            points=points,
            solver=chosen,
            mesh=mesh,
            processes=processes,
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
