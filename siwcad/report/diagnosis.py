"""A diagnosis in words, and as one HTML page that needs nothing else."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from markupsafe import Markup

from siwcad._version import __version__
from siwcad.analysis.diagnosis.correction import Correction
from siwcad.analysis.diagnosis.examination import Examination
from siwcad.analysis.diagnosis.findings import Findings
from siwcad.core.rendering import render
from siwcad.design.complete import CompleteDesign
from siwcad.report import svg
from siwcad.report.axes import COLOURS, Axes
from siwcad.solvers.response import decibels
from siwcad.writers.design_file import table_rows

_PASSBAND = "#eef3f9"
_DEEPEST = -70.0  # dB


def summary_of(findings: Findings) -> str:
    """One sentence."""
    if not findings.fits:
        return "The file does not fit this design."
    if found := [each.text for each in findings.causes if each.found]:
        text = "; ".join(found)
        return f"Most likely, {text}."
    if findings.stray_holes:
        return (
            "No one cause stands out, and holes that stray within the fab's tolerance would "
            "explain the rest. A spec.min_yield designs for that."
        )
    return "The board is as designed."


def bench_line(findings: Findings) -> str:
    """The band, the cables and the unloaded Q."""
    one, other = (
        f"{round(delay, 3) + 0.0:.3f} ns and {round(loss, 2) + 0.0:.2f} dB"
        for delay, loss in zip(findings.delays_ns, findings.cable_losses_db, strict=True)
    )
    return (
        f"Fitted from {findings.band[0]:.4g} to {findings.band[1]:.4g} GHz, where S is "
        f"{findings.misfit:.3f} off beyond the noise. The cables that were removed have {one} at "
        f"port 1, and {other} at port 2. The unloaded Q is "
        f"{findings.unloaded_q:.0f} ± {findings.unloaded_q_error:.0f}, for "
        f"{findings.designed_unloaded_q:.0f} designed."
    )


def cavity_rows(findings: Findings) -> list[tuple[str, str, str, str]]:
    """A table under its heading."""
    columns = (
        findings.designed_resonances_ghz,
        findings.cavity_shifts_mhz,
        findings.cavity_shift_errors_mhz,
    )
    return [("Cavity", "Designed, GHz", "Found, GHz", "Shift, MHz")] + [
        (str(number), f"{at:.4f}", f"{at + shift / 1e3:.4f}", f"{shift:+.1f} ± {error:.1f}")
        for number, (at, shift, error) in enumerate(zip(*columns, strict=True), 1)
    ]


def coupling_rows(findings: Findings) -> list[tuple[str, str, str, str]]:
    """Likewise."""
    return [("Coupling", "Designed", "Found", "Error, %")] + [
        (
            "-".join(each.between),
            f"{each.designed:.4f}",
            f"{each.found:.4f}",
            f"{each.error:+.1f} ± {each.uncertainty:.1f}",
        )
        for each in findings.couplings
    ]


def diagnosis_page(
    design: CompleteDesign,
    source: str,
    examined: Examination,
    findings: Findings,
    notes: Sequence[str],
    correction: Correction | None,
) -> str:
    """`source` names the measured file."""
    sound = findings.fits and not any(each.found for each in findings.causes)
    changes = []
    if correction is not None:
        before = {(row.section, row.label): row.value for row in table_rows(design)}
        rows = (
            (row, before.get((row.section, row.label), "")) for row in table_rows(correction.single)
        )
        changes = [(row, old) for row, old in rows if old != row.value]
    return render(
        Path(__file__).parent / "resources" / "diagnosis.html",
        name=design.name,
        source=source,
        summary=summary_of(findings),
        tone="fine" if sound else "warning" if findings.fits else "error",
        bench=bench_line(findings),
        findings=findings,
        notes=notes,
        tables=[cavity_rows(findings), coupling_rows(findings)],
        nodes=["S", *range(1, len(findings.cavity_shifts_mhz) + 1), "L"],
        charts=list(map(Markup, _charts(design, examined, correction))),
        correction=correction,
        changes=changes,
        version=__version__,
    )


def _charts(
    design: CompleteDesign, examined: Examination, correction: Correction | None
) -> Iterator[str]:
    matcher, predicted = examined.matcher, examined.predicted.response
    f, fitted = matcher.frequencies, matcher.at_analyser(examined.values)
    for i, j in ((1, 0), (0, 1), (0, 0), (1, 1)):
        if not matcher.held[i, j] or ((i, j) == (0, 1) and matcher.held[1, 0]):
            continue
        seen = decibels(matcher.seen[:, i, j])
        floor = max(min(seen.min() - 3, -35), _DEEPEST if i != j else -45)
        name = f"S{i + 1}{j + 1}"
        axes = Axes(name, ("Frequency, GHz", f[0], f[-1]), (f"{name}, dB", floor, 2), (1120, 340))
        if design.spec.passband:
            axes.band(design.spec.passband[0], design.spec.passband[1], _PASSBAND)
        axes.curve(f, seen, COLOURS[1], "measured", stroke_width=4.5, stroke_opacity=0.55)
        axes.curve(
            predicted.frequencies,
            decibels(predicted.s[:, i, j]),
            svg.FAINT,
            "predicted",
            stroke_dasharray="6 4",
        )
        axes.curve(f, decibels(fitted[:, i, j]), COLOURS[0], "fitted")
        if correction is not None:
            next_ = correction.response
            axes.curve(
                next_.frequencies,
                decibels(next_.s[:, i, j]),
                COLOURS[2],
                "next board",
                stroke_width=1.0,
            )
        yield axes.to_svg()
