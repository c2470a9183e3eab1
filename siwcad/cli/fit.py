"""`siwcad fit`."""

import re
from pathlib import Path
from typing import Annotated

import typer

import siwcad
from siwcad.cli import console, options
from siwcad.cli.boards import BoardOptions, opened, with_board_options
from siwcad.cli.options import Band, Copper, Height, Json, Plot, Roughness, Strict, value
from siwcad.core.units import COPPER, FREQUENCY, LENGTH


@with_board_options("height", "copper", "roughness")
def command(
    measured: Annotated[
        list[Path],
        typer.Argument(
            help="A board's .s2p; two or more lines' .s2p; a kit's files or their folder; or an "
            "open line's .s1p."
        ),
    ],
    design: Annotated[
        Path | None,
        typer.Option(metavar="INPUT", help="The measured board's design, coupon or drawing."),
    ] = None,
    lengths: Annotated[
        str | None,
        typer.Option(
            "--lengths", "--length", metavar="L1,L2", help="Each line's, in the files' order."
        ),
    ] = None,
    width: Annotated[str | None, typer.Option(help="Of the lines' strip.")] = None,
    height: Height = None,
    copper: Copper = None,
    roughness: Roughness = None,
    band: Band = None,
    freq: Annotated[
        str | None, typer.Option(help="Where to state the lines' εr and tan δ.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write the design on the fitted substrate."
        ),
    ] = None,
    plot: Plot = None,
    strict: Strict = False,
    as_json: Json = False,
    *,
    board: BoardOptions,
) -> None:
    """Find the laminate's εr and tan δ from measurements."""
    if output is not None and design is None:
        raise siwcad.InputError("-o writes the design back, so it needs --design")
    options.refuse_overwriting(output, design, *measured)
    options.refuse_other_than_svg(plot)
    stack = {
        "height": value(height, LENGTH, "height"),
        "copper": value(copper, COPPER, "copper"),
        "roughness": value(roughness, LENGTH, "roughness"),
    }
    if design is None and board:
        raise siwcad.InputError("the options for a drawn board need that board as --design")
    source = design and opened(design, board, **stack)
    if output is not None and isinstance(source, siwcad.Layout):
        raise siwcad.InputError("-o writes a design, and a drawn board has none; leave it out")
    with console.showing_progress() as progress:
        result = siwcad.fit(
            measured,
            design=source,
            lengths=[value(each, LENGTH, "lengths") for each in re.split("[,:;]", lengths)]
            if lengths
            else None,
            width=value(width, LENGTH, "width"),
            height=stack["height"],
            copper=stack["copper"],
            roughness=stack["roughness"],
            band=options.band_of(band),
            frequency=value(freq, FREQUENCY, "freq"),
            progress=progress,
        )
    console.save_picture(plot, result.plot)
    if output is not None and result.design is not None:
        siwcad.save_design(result.design, output)
    if as_json:
        fields = {key: each for key, each in vars(result).items() if key not in ("design", "plot")}
        console.print_json(ok=not result.warnings, **fields)
    else:
        console.say("Fitted as {} from {:.4g} to {:.4g} GHz".format(result.method, *result.band))
        at = f"at {result.frequency:.4g} GHz"
        guide = []
        if result.width is not None:
            guide = [
                ("  equivalent width", f"{result.width:.3f} ± {result.width_error:.3f} mm"),
                ("  holes over the design", f"{result.drill:+.3f} ± {result.drill_error:.3f} mm"),
            ]
        console.print_table(
            [
                ("  εr", f"{result.er:.4f} ± {result.er_error:.4f} {at}"),
                ("  tan δ", f"{result.tan_delta:.5f} ± {result.tan_delta_error:.5f} {at}"),
                *guide,
                *((f"  {name}", f"{each:.4g}") for name, each in result.connector.items()),
            ]
        )
        console.say("± is one standard error of the fit, and leaves out errors in the dimensions.")
        console.print_findings((), result.notes)
        for warning in result.warnings:
            console.say(f"warning: {warning}")
        if plot is None:
            console.say("Add --plot FILE.svg to see measured against fitted.")
        if output is not None:
            console.say(
                f"Wrote {output}. With a [spec] in it: siwcad synth {output} --retune -o new.toml"
            )
    raise typer.Exit(int(strict and bool(result.warnings)))
