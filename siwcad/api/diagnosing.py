"""`diagnose`: what is off in a built filter, and the design to order next."""

from dataclasses import dataclass, replace
from pathlib import Path

from siwcad.analysis.diagnosis.correction import corrected
from siwcad.analysis.diagnosis.examination import examine
from siwcad.analysis.diagnosis.findings import Findings, findings_of
from siwcad.analysis.fitting.kit import Kit, KitEstimate, fit_kit
from siwcad.analysis.fitting.measurement import is_one_path, referred_to
from siwcad.api.measurements import Files, paths_of, read_kit, read_two_port, reading_notes
from siwcad.api.sources import Source, naming, open_design
from siwcad.core.errors import InputError, SiwcadError
from siwcad.core.progress import Progress, silent
from siwcad.core.threads import one_thread
from siwcad.design.complete import CompleteDesign
from siwcad.design.keys import Design
from siwcad.design.variants import main_shift, shift_label, variant_design
from siwcad.parts.kit import kit_band
from siwcad.report.diagnosis import diagnosis_page
from siwcad.solvers.response import Response


@dataclass(frozen=True, eq=False)
class Diagnosis(Findings):
    """What is off in a measured filter. Every error is one standard error.

    `causes` start with those found, and `ambiguities` say what the data cannot tell apart. Cavities
    count from port 1. The matrices are N + 2, for Ω = (f/f0 − f0/f)/FBW with the f0 and FBW given.
    `band` is what was fitted, in GHz, and `misfit` the rms of S that is left beyond the noise.
    `stray_holes` says that the rest is best put down to each hole's own error of place. Unless the
    board `fits`, no cause is named and the figures mean little.

    `design` is the corrected one, if it was asked for and could be made, and holds only if its
    `assumptions` do. `page` is an HTML page of measured, predicted and fitted.
    """

    notes: tuple[str, ...]
    design: Design | None
    assumptions: tuple[str, ...]
    page: str


def diagnose(
    measured: str | Path,
    design: Source,
    *,
    kit: Files | None = None,
    variant: float | None = None,
    correct: bool = False,
    common_only: bool = False,
    progress: Progress = silent,
) -> Diagnosis:
    """Compare a filter's two-port file with the design that it was built from.

    `kit` names the files of the board's calibration kit, and `variant` the shift of the measured
    copy on a panel. `correct` also tunes the next design, and with `common_only` that leaves any
    fault of a single part alone. Raises InputError, or SolverError.
    """
    path = Path(measured)
    sweep, board = read_two_port(path), open_design(design, progress)
    panel, notes, warnings = board.design, list[str](), list[str]()
    with naming(design):
        shift = _measured_copy(panel, variant, notes)
        single = variant_design(panel, shift)
        if len(single.filter.cavities or ()) < 2:
            raise InputError("has no coupled cavities to diagnose; use `siwcad fit` on it")
    if board.synthesis.method != "table":
        notes.append(
            "the design had gaps and was tuned afresh; if it or siwcad has changed since the "
            "order, give the complete design from that order's folder"
        )
    if is_one_path(sweep):
        notes.append("the file was measured from one port, so only that port's two S are fitted")

    with one_thread():
        standards, found = None, None
        if kit is not None:
            standards, found = _calibrating(kit, panel, sweep, notes, warnings, progress)
        with naming(path):
            # A kit takes the analyser's own impedance out with the cables.
            sweep = sweep if standards else referred_to(sweep, single.feed.z0)
            notes += reading_notes([path], [sweep])
            examined = examine(sweep, single, progress, standards, found)
            findings = findings_of(examined, single)
        correction = None
        if correct and findings.fits:
            try:
                correction = corrected(
                    examined, findings.causes, panel, shift, not common_only, progress
                )
            except SiwcadError as error:  # the findings stand without it
                warnings.append(f"no corrected design could be made: {error}")
    doubts = [each.message for each in board.rule_findings() if each.rule == "model-range"]
    warnings = [
        *findings.warnings,
        *warnings,
        *doubts,
        *(correction.warnings if correction else ()),
    ]
    findings = replace(findings, warnings=tuple(warnings))
    return Diagnosis(
        **vars(findings),
        notes=tuple(notes),
        design=correction.design if correction else None,
        assumptions=correction.assumptions if correction else (),
        page=diagnosis_page(single, path.name, examined, findings, notes, correction),
    )


def _measured_copy(panel: CompleteDesign, variant: float | None, notes: list[str]) -> float:
    shifts = panel.board.variants or (0.0,)
    if variant is None:
        variant = main_shift(panel)
        if len(shifts) > 1:
            notes.append(
                f"the file is taken to be of the {shift_label(variant)} copy; any other would look "
                "like a change of εr, so name it with --variant"
            )
    if variant not in shifts:
        listed = ", ".join(f"{each:g}" for each in shifts)
        raise InputError(
            f"variant: the board has no copy shifted by {variant:g} %; use one of {listed}"
        )
    return variant


def _calibrating(
    files: Files,
    panel: CompleteDesign,
    sweep: Response,
    notes: list[str],
    warnings: list[str],
    progress: Progress,
) -> tuple[Kit | None, KitEstimate | None]:
    """The kit, if it can remove the launches, and what it says of the laminate and the drill."""
    paths = paths_of(files)
    kit = read_kit(paths, panel)
    with naming(", ".join(map(str, paths))):
        found = fit_kit(kit, kit_band(panel), progress)
    if found.poor:
        warnings += [f"the kit is left out, since {each}" for each in found.estimate.warnings]
        return None, None
    warnings += [f"in the kit, {each}" for each in found.estimate.warnings]
    notes.append(
        f"the kit alone gives εr {found.estimate.er:.4f} ± {found.estimate.er_error:.4f}, and a "
        f"guide {found.width:.3f} ± {found.width_error:.3f} mm wide"
    )
    if kit.reflect is None or kit.one_path or is_one_path(sweep):
        notes.append(
            "the launches are not removed: that needs the reflect, and all four S of each file"
        )
        return None, found
    notes.append("the kit has removed the cables, and put the designed launches for the real ones")
    return kit, found
