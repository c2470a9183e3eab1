"""Corrects a tuned filter against Palace."""

from dataclasses import replace

from siwcad.core.arrays import Frequencies
from siwcad.core.errors import InputError, suggest
from siwcad.core.progress import Progress
from siwcad.core.threads import one_thread
from siwcad.design.complete import CompleteDesign, as_complete
from siwcad.design.keys import Design, known
from siwcad.parts.aims import aimed, goal_of
from siwcad.parts.assembly import lay_out
from siwcad.parts.checks import validated
from siwcad.parts.filters import topology_of
from siwcad.rules.spec import compare_shape, judging_frequencies, spec_findings
from siwcad.solvers.figures import least_return_loss
from siwcad.solvers.palace.run import refuse_settings, run_palace
from siwcad.solvers.planar.sweep import solve_planar
from siwcad.solvers.response import Response
from siwcad.synthesis.single import Synthesis
from siwcad.synthesis.tuning.knobs import Freedom
from siwcad.synthesis.tuning.polish import MOST_RUNS, Judge, polish


def palace_judge(
    stated: Design, solver: str, classic: bool, mesh: str, processes: int, progress: Progress
) -> Judge:
    """What solves each trial. Raises before any long work if this design cannot be polished."""
    if solver != "palace":
        raise InputError(f"polish: unknown solver {solver!r}; {suggest(solver, ('palace',))}")
    if classic:
        raise InputError("polish: only a tuned design can be polished; leave out --classic")
    topology = topology_of(stated)
    free = [key for key in topology.tuned_keys if getattr(stated.filter, key) is None]
    if not set(free) - set(topology.drilled_keys):
        mend = "add --retune" if topology.tuned_keys else "choose a filter's topology"
        raise InputError(f"polish: the design leaves no cavity or coupling free to move; {mend}")
    refuse_settings(mesh, processes)
    runs = 0

    def judge(design: CompleteDesign, frequencies: Frequencies) -> Response:
        nonlocal runs
        runs += 1

        def report(stage: str, fraction: float | None) -> None:
            progress(f"Polishing, run {runs} of at most {MOST_RUNS}. {stage}", fraction)

        layout = lay_out(design)
        return run_palace(layout, frequencies, mesh=mesh, processes=processes, progress=report)

    return judge


def polished(tuned: Synthesis, stated: Design, judge: Judge) -> Synthesis:
    """The tuned filter after polishing. Its `misses` are then those that the judge finds."""
    design = aimed(tuned.design)
    goal = known(goal_of(design))
    knobs = Freedom(stated, lambda same: same).knobs_on_stock_drills(design)
    with one_thread():
        result = polish(design, knobs, goal, judge)
    losses = ", then ".join(f"{each:.1f}" for each in result.return_losses)
    note = f"Palace gives a return loss of {losses} dB"
    if result.design == design:
        note += ", so the tuned dimensions stand"
    else:
        planar = solve_planar(lay_out(result.design), judging_frequencies(goal.spec))
        note += (
            f"; the design has {result.return_loss:.1f} dB there, and "
            f"{least_return_loss(planar, goal.matched_band):.1f} dB in the planar solver, from "
            "which `build` predicts"
        )
        if not all(row.met for row in compare_shape(planar, goal)):
            note += ", so `build` will warn of a spec that Palace has judged better"
    notes = [*tuned.notes, note]
    if not result.reached:
        notes.append("polishing did not reach the spec; leave more dimensions free")
    if any(stated.board.variants or ()):
        notes.append("the panel's shifted copies are tuned, but not polished")
    complete = as_complete(validated(replace(result.design, spec=tuned.design.spec)))
    shape = {row.rule for row in result.comparisons}
    misses = *spec_findings(result.comparisons), *(m for m in tuned.misses if m.rule not in shape)
    return replace(tuned, design=complete, notes=tuple(notes), misses=misses)
