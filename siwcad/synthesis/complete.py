"""The whole way from a design with gaps to a complete one."""

from dataclasses import replace
from typing import Literal

from siwcad.core.errors import InputError, SiwcadError
from siwcad.core.progress import Progress, silent
from siwcad.design.keys import Design
from siwcad.design.slips import unit_slips
from siwcad.design.variants import variant_design
from siwcad.parts.checks import validated
from siwcad.parts.filters import topology_of
from siwcad.parts.kit import with_kit_lines
from siwcad.synthesis.defaults import fill, with_substrate
from siwcad.synthesis.panels import with_variants
from siwcad.synthesis.single import Synthesis, synthesize_one, without_tuned_keys


def synthesize(
    design: Design,
    *,
    classic: bool = False,
    retune: bool = False,
    polish: Literal["palace"] | None = None,
    mesh: str = "normal",
    processes: int = 1,
    progress: Progress = silent,
) -> Synthesis:
    """Fill in what a design leaves out, and keep all that it states.

    The filter is tuned with the planar solver, unless `classic` asks for closed forms alone.
    `retune` first discards a full table's cavities and couplings. `polish` then corrects the filter
    in at most four runs of Palace, on its `mesh` and in so many `processes`. Raises InputError, or
    SolverError.
    """
    notes: list[str] = []
    stated = validated(design)
    design = with_substrate(stated, notes)
    design = fill(design, "filter", topology=topology_of(design).name)
    if retune:
        design = replace(without_tuned_keys(design), variants=())
    alone = variant_design(design, 0)

    def completed() -> Synthesis:
        slips = [f"{key}: {cause}" for key, cause in unit_slips(stated)]
        try:
            if slips and not classic:
                _refuse_out_of_range(alone, slips)
            return synthesize_one(alone, classic, notes, progress)
        except SiwcadError as error:
            if slips:
                raise InputError(slips) from None
            from siwcad.synthesis.advice.refusals import with_advice

            written = without_tuned_keys(stated) if retune else stated
            raise with_advice(error, written, progress) from None

    if polish is None:
        result = completed()
    else:
        from siwcad.synthesis.polishing import palace_judge, polished

        judge = palace_judge(alone, polish, classic, mesh, processes, progress)
        result = polished(completed(), design, judge)
    panel = replace(result.design, board=design.board, variants=design.variants)
    result = with_variants(replace(result, design=panel), classic, progress)
    return replace(result, design=with_kit_lines(result.design))


def _refuse_out_of_range(design: Design, slips: list[str]) -> None:
    """Closed forms show at once a slip that takes some size past its limits."""
    try:
        synthesize_one(design, True, [], silent)
    except InputError as error:
        if set(slips) & set(error.problems):
            raise
