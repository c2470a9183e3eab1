"""`siwcad build`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import siwcad
from siwcad.cli import console
from siwcad.cli.boards import BoardOptions, opened, with_board_options
from siwcad.cli.options import Band, Classic, Encoding, InputOrBoard, Json, Mesh, Strict, band_of


@with_board_options()
def command(
    source: InputOrBoard,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Where to write.")],
    no_simulate: Annotated[
        bool, typer.Option("--no-simulate", help="Skip the prediction.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Write fab files despite errors.")] = False,
    strict: Strict = False,
    classic: Classic = False,
    dxf_version: Annotated[str, typer.Option(help="R12 or R2000.")] = "R12",
    mesh: Mesh = "normal",
    encoding: Encoding = None,
    band: Band = None,
    as_json: Json = False,
    *,
    board: BoardOptions,
) -> None:
    """Synthesize, lay out, check, simulate, export and report.

    A table with one design a row builds each into a folder of its own. A board that was drawn
    elsewhere is checked, solved and exported as it stands.
    """
    from siwcad.api.sources import naming

    drawn = opened(source, board)
    if isinstance(drawn, Path):
        loaded = siwcad.load_designs(source, encoding=encoding)
        boards, notes = list[Any](loaded.designs), loaded.notes
    else:
        boards, notes = [drawn], ()
    options: dict[str, Any] = {
        "simulate": not no_simulate,
        "force": force,
        "strict": strict,
        "classic": classic,
        "dxf_version": dxf_version,
        "mesh": mesh,
        "keep": source,
        "band": band_of(band),
    }
    with console.showing_progress() as progress, naming(source):
        if len(boards) > 1:
            results = siwcad.build_many(boards, output, progress=progress, **options)
        else:
            results = [siwcad.build(boards[0], output, progress=progress, **options)]
    names = [each.name for each in boards]
    built = [result for result in results if not isinstance(result, siwcad.SiwcadError)]
    ok = len(built) == len(results) and all(result.ok for result in built)
    if len(results) == 1 and as_json:
        console.print_json(**_fields(built[0]) | {"notes": notes + built[0].notes})
    elif len(results) == 1:
        _print_one(built[0], notes)
    elif as_json:
        each = [
            {"name": name, **_fields(result)} for name, result in zip(names, results, strict=True)
        ]
        findings = [finding for result in built for finding in result.findings]
        console.print_json(ok=ok, findings=findings, designs=each, notes=notes)
    else:
        _print_many(dict(zip(names, results, strict=True)), notes)
    raise typer.Exit(2 if len(built) < len(results) else 0 if ok else 1)


def _fields(result: "siwcad.Build | siwcad.SiwcadError") -> dict[str, Any]:
    if isinstance(result, siwcad.SiwcadError):
        return {"ok": False, "error": str(result), "findings": []}
    return {
        "ok": result.ok,
        "findings": result.findings,
        "name": result.design.name,
        "size_mm": result.layout.outline.bounds[2:],
        "vias": len(result.layout.vias),
        "passband": console.passband_fields(result.response),
        "folder": result.folder,
        "files": result.files,
        "notes": result.notes,
        "verdict": result.verdict.to_dict() if result.verdict else None,
    }


def _size(result: "siwcad.Build") -> str:
    return "{:g} × {:g} mm".format(*result.layout.outline.bounds[2:])


def _print_one(result: "siwcad.Build", notes: tuple[str, ...]) -> None:
    console.print_findings(result.findings, notes + result.notes)
    console.say(f"{result.design.name}: {_size(result)}, {len(result.layout.vias)} vias")
    report = result.folder / "report.html"
    if any(name.startswith("gerber/") for name in result.files):
        console.say(f"Wrote {len(result.files)} files to {result.folder}. Start with {report}")
    else:
        console.say(f"No fab files were written; --force would write them. See {report}")
    if result.verdict:
        console.print_verdict(result.verdict)


def _print_many(
    results: "dict[str, siwcad.Build | siwcad.SiwcadError]", notes: tuple[str, ...]
) -> None:
    console.print_findings((), notes)
    rows = [("design", "result", "size", "predicted", "findings", "verdict")]
    for name, result in results.items():
        if isinstance(result, siwcad.SiwcadError):
            console.say(f"error: {name}: {result}")
            rows.append((name, "not built", "", "", "", ""))
            continue
        console.print_findings((), (f"{name}: {note}" for note in result.notes))
        rules = ", ".join(finding.rule for finding in result.findings)
        predicted, summary = console.passband_words(result.response), ""
        if result.verdict:
            summary = result.verdict.summary
            console.say(f"{name}: {result.verdict.assumptions[0]}")
        rows.append(
            (name, "ok" if result.ok else "fails", _size(result), predicted, rules, summary)
        )
    console.print_table(rows)
