"""`siwcad diagnose`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import siwcad
from siwcad.cli import console, options
from siwcad.cli.options import Json, Strict

if TYPE_CHECKING:
    from siwcad.api.diagnosing import Diagnosis


def command(
    measured: Annotated[Path, typer.Argument(metavar="MEASURED", help="The filter's .s2p.")],
    design: Annotated[Path, typer.Option(metavar="INPUT", help="The design that was ordered.")],
    kit: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="The folder of the kit's .s2p files, or each of them."),
    ] = None,
    variant: Annotated[
        float | None,
        typer.Option(metavar="SHIFT", help="Which copy on a panel was measured, in %."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the corrected design."),
    ] = None,
    common_only: Annotated[
        bool,
        typer.Option(
            "--common-only", help="Correct the laminate and the drill, but no single part."
        ),
    ] = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write a page of measured, predicted and fitted."),
    ] = None,
    strict: Strict = False,
    as_json: Json = False,
) -> None:
    """Find what is off in a built filter, and correct its design."""
    from siwcad.writers.design_file import refuse_unsavable

    for path in (output, report):
        options.refuse_overwriting(path, design, measured, *(kit or ()))
    if output is not None:
        refuse_unsavable(output)
    if report is not None and report.suffix.lower() not in (".html", ".htm"):
        raise siwcad.InputError("would be an HTML page; end its name in .html", str(report))
    with console.showing_progress() as progress:
        result = siwcad.diagnose(
            measured,
            design,
            kit=kit or None,
            variant=variant,
            correct=output is not None,
            common_only=common_only,
            progress=progress,
        )
    console.save_picture(report, result.page)
    doubts = [*result.warnings, *result.ambiguities]
    written = output if result.design is not None else None
    if written is not None and result.design is not None:
        remarks = [f"Corrected from {measured.name}."]
        remarks += [f"Assumed: {each}." for each in result.assumptions]
        remarks += [f"Warning: {each}." for each in doubts]
        siwcad.save_design(result.design, written, remarks=remarks)
    if as_json:
        fields = {
            key: each for key, each in asdict(result).items() if key not in ("design", "page")
        }
        console.print_json(ok=not doubts, **fields, output=written)
    else:
        _print(result)
        if report is None:
            console.say("Add --report FILE.html to see measured, predicted and fitted.")
        if written is not None:
            console.say(f"Wrote {written}. To order it: siwcad build {written} -o out")
        elif output is not None:
            console.say(f"Did not write {output}: see the warnings above.")
    raise typer.Exit(int(written != output or (strict and bool(doubts))))


def _print(result: "Diagnosis") -> None:
    from siwcad.report.diagnosis import bench_line, cavity_rows, coupling_rows, summary_of

    if result.fits:
        console.say(bench_line(result))
        for rows in (cavity_rows(result), coupling_rows(result)):
            console.say()
            console.print_table(rows)
        console.say()
        console.print_table(
            [("Cause", "Probability", "")]
            + [
                (
                    "found" if each.found else "not needed",
                    f"{100 * each.probability:.0f} %",
                    each.text,
                )
                for each in result.causes
            ]
        )
        console.say(
            "± is one standard error, with the solver's own and the fab's stray holes in it."
        )
        console.say()
    console.print_findings((), result.notes)
    for assumption in result.assumptions:
        console.say(f"assumed: {assumption}")
    for warning in (*result.ambiguities, *result.warnings):
        console.say(f"warning: {warning}")
    console.say(f"Diagnosis: {summary_of(result)}")
