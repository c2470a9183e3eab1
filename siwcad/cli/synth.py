"""`siwcad synth`."""

from pathlib import Path
from typing import Annotated

import typer

import siwcad
from siwcad.cli import console, options
from siwcad.cli.options import Classic, Encoding, Input, Json, Mesh, Processes, Strict
from siwcad.core.findings import passes


def command(
    source: Input,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="A .toml design, or a .csv table."),
    ],
    classic: Classic = False,
    retune: Annotated[
        bool,
        typer.Option("--retune", help="Move a full table's cavities and couplings to its spec."),
    ] = False,
    polish: Annotated[
        str | None,
        typer.Option(metavar="palace", help="Correct the tuned filter in up to four 3-D runs."),
    ] = None,
    mesh: Mesh = "normal",
    processes: Processes = 1,
    strict: Strict = False,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Complete a design from its spec, and show the working."""
    from siwcad.api.sources import open_design
    from siwcad.design.schema import design_to_values
    from siwcad.writers.design_file import refuse_unsavable, table_rows
    from siwcad.writers.output_folder import refuse_unwritable

    options.refuse_overwriting(output, source)
    if polish:  # so that a bad name does not waste the runs
        refuse_unsavable(output)
        refuse_unwritable(output.parent)
    with console.showing_progress() as progress:
        board = open_design(
            source,
            progress,
            classic=classic,
            retune=retune,
            encoding=encoding,
            polish=polish and polish.lower(),
            mesh=mesh,
            processes=processes,
        )
        result = board.synthesis
        siwcad.save_design(result.design, output)
        findings = board.judged([*board.rule_findings(), *result.misses], progress)
    ok = passes(findings, strict)
    if as_json:
        console.print_json(
            ok=ok,
            findings=findings,
            method=result.method,
            order=board.goal.order if board.goal else None,
            working=[vars(step) for step in result.working],
            design=design_to_values(result.design),
            file=output,
            notes=board.notes,
        )
    else:
        console.say("Working, by closed forms" + ", before tuning" * (result.method == "tuned"))
        console.print_table(
            [
                (
                    f"  {step.symbol}",
                    step.meaning,
                    " ".join([*map("{:.5g}".format, step.values), step.unit]),
                )
                for step in result.working
            ]
        )
        console.say(f"Dimensions ({result.method})")
        rows = (
            row for row in table_rows(result.design) if row.section in ("guide", "feed", "filter")
        )
        console.print_table(
            [(f"  {row.label}", f"{row.value} {row.unit}", row.meaning) for row in rows]
        )
        console.print_findings(findings, board.notes)
        console.say(f"Wrote {output}")
    raise typer.Exit(0 if ok else 1)
