"""What the commands print. Results go to standard output; progress and errors do not."""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from siwcad.core.findings import Finding
from siwcad.core.names import printable
from siwcad.core.progress import Progress
from siwcad.solvers.response import Response, two_port_band

if TYPE_CHECKING:
    from siwcad.analysis.verdict import Verdict

_COLOURS = {"error": "red", "warning": "yellow", "fine": "green"}


def say(text: str = "") -> None:
    """One line, in which a user's text cannot steer the terminal."""
    typer.echo(printable(text))


def print_json(**fields: Any) -> None:
    """One object. JSON has no NaN, so a figure that could not be found is null."""
    typer.echo(json.dumps(_plain(fields), indent=1))


def _plain(value: Any) -> Any:
    if isinstance(value, Finding):
        value = value.to_dict()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return str(value) if isinstance(value, Path) else value


def print_findings(findings: Iterable[Finding], notes: Iterable[str] = ()) -> None:
    """The notes, then each finding with its first place."""
    for note in notes:
        say(f"note: {note}")
    for finding in findings:
        where = ""
        if finding.at:
            more = f" and {len(finding.at) - 1} more" if len(finding.at) > 1 else ""
            x, y = finding.at[0]
            where = f" (at {x:.3f}, {y:.3f}{more})"
        head = typer.style(f"{finding.severity} {finding.rule}", fg=_COLOURS[finding.severity])
        typer.echo(f"{head}: {printable(finding.message)}{where}")


def print_verdict(verdict: "Verdict") -> None:
    """What is assumed, the figures, and last of all the summary."""
    from siwcad.analysis.verdict import tone_of

    say()
    for line in (*verdict.assumptions, *verdict.lines):
        say(line)
    typer.secho(printable(f"Verdict: {verdict.summary}"), fg=_COLOURS[tone_of(verdict)], bold=True)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Columns, aligned left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def save_picture(path: Path | None, picture: str) -> None:
    """Write a picture, if the user asked for it."""
    from siwcad.core.files import write_file

    if path is not None:
        write_file(path, picture.encode())


def passband_fields(response: Response | None) -> dict[str, float] | None:
    """A response's 3 dB band, if the sweep holds one."""
    band = two_port_band(response)
    if band is None:
        return None
    return {"centre_ghz": band.centre, "bandwidth_ghz": band.bandwidth, "loss_db": band.loss}


def passband_words(response: Response | None) -> str:
    """The same, in a few words."""
    band = two_port_band(response)
    if band is None:
        return ""
    megahertz = band.bandwidth * 1e3
    peak = f"{band.loss:.2f} dB loss at the peak"
    return f"{band.centre:.4f} GHz, {megahertz:.1f} MHz wide at 3 dB, {peak}"


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """A bar on a terminal; in a log, a line for each stage and each tenth of it."""
    if not sys.stderr.isatty():
        shown: set[tuple[str, int]] = set()

        def log(stage: str, fraction: float | None) -> None:
            tenth = int(10 * (fraction or 0))
            if (stage, tenth) not in shown and tenth < 10:
                shown.add((stage, tenth))
                typer.echo(f"{stage}: {10 * tenth} %" if tenth else stage, err=True)

        yield log
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=None)

        def update(stage: str, fraction: float | None) -> None:
            bar.update(
                task, description=stage, total=1.001 if fraction else None, completed=fraction or 0
            )

        yield update
