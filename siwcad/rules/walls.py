"""The p, d and λc rules of via walls (Deslandes and Wu 2006)."""

import math
from collections.abc import Iterator, Sequence

from siwcad.core.findings import Finding, places
from siwcad.layout.irises import leak_paths
from siwcad.layout.model import GRID_SLACK
from siwcad.layout.vias import Gap, GuideSection, Via, Wall
from siwcad.physics.guide import BANDGAP_LIMIT, LEAKAGE_LIMITS, PERFORATION_LIMIT, VIA_SIZE_LIMIT

_VIAS_ACROSS = 13
_ROOMY_PITCH = 1.7  # diameters, which leaves most fabs their room between holes


def wall_findings(
    vias: Sequence[Via],
    walls: Sequence[Wall],
    guide: GuideSection | None,
    slack: float = GRID_SLACK,
) -> Iterator[Finding]:
    """`leakage`, and with a guide `bandgap`, `over-perforated` and `via-size`.

    `slack` is the error in a pitch, in mm, that rounding of the coordinates can explain.
    """
    gaps = leak_paths(vias, walls)
    mend = _mend(gaps, guide)
    yield from _leakage(gaps, slack, mend)
    if guide is None:
        return
    cutoff_wavelength = 2 * guide.equivalent_width
    side_ends = [vias[wall.vias[len(wall.vias) // 2]][:2] for wall in walls if wall.side]
    longest = BANDGAP_LIMIT * cutoff_wavelength
    if wide := [gap for gap in gaps if gap.pitch >= longest]:
        ratio = max(gap.pitch for gap in wide) / cutoff_wavelength
        yield Finding(
            "bandgap",
            "error",
            f"p/λc is {ratio:.3f}, so the wall has a stop band in the guide's own band; {mend}",
            ratio,
            BANDGAP_LIMIT,
            places(gap.middle for gap in wide),
        )
    shortest = PERFORATION_LIMIT * cutoff_wavelength
    if guide.pitch <= shortest:
        yield Finding(
            "over-perforated",
            "warning",
            f"the side walls' pitch of {guide.pitch:.3f} mm is under λc/20, which weakens the "
            f"board; {mend}",
            guide.pitch,
            shortest,
            places(side_ends),
        )
    thickest = VIA_SIZE_LIMIT * guide.spacing
    if guide.diameter >= thickest:
        yield Finding(
            "via-size",
            "warning",
            f"{guide.diameter:g} mm vias are over an eighth of the guide's width; {mend}",
            guide.diameter,
            thickest,
            places(side_ends),
        )


def _mend(gaps: Sequence[Gap], guide: GuideSection | None) -> str:
    """One size of via and one range of pitch that keep all four rules."""
    widest = max(gaps, key=lambda gap: gap.ratio, default=None)
    diameter = widest.pitch / widest.ratio if widest and widest.pitch else math.inf
    if guide is None:
        return f"place the vias at most {_floor(LEAKAGE_LIMITS[0] * min(diameter, 1e6)):g} mm apart"
    diameter, vias = min(diameter, guide.diameter), "the vias"
    shortest = PERFORATION_LIMIT * 2 * guide.spacing  # λc is under twice the spacing
    thickest = VIA_SIZE_LIMIT * guide.spacing
    if LEAKAGE_LIMITS[0] * diameter <= shortest or guide.diameter >= thickest:
        diameter = float(f"{guide.spacing / _VIAS_ACROSS:.2g}")
        vias = f"vias of {diameter:g} mm"
    shortest = max(shortest, _ROOMY_PITCH * diameter)
    return f"place {vias} {_ceil(shortest):g} to {_floor(LEAKAGE_LIMITS[0] * diameter):g} mm apart"


def _leakage(gaps: Sequence[Gap], slack: float, mend: str) -> Iterator[Finding]:
    def over(gap: Gap, limit: float) -> bool:
        return gap.ratio * (1 - slack / max(gap.pitch, slack)) > limit

    clean, tolerable = LEAKAGE_LIMITS
    leaky = [gap for gap in gaps if over(gap, clean)]
    if not leaky:
        return
    worst = max(leaky, key=lambda gap: gap.ratio)
    fatal = [gap for gap in leaky if over(gap, tolerable)]
    yield Finding(
        "leakage",
        "error" if fatal else "warning",
        f"p/d is {worst.ratio:.2f} at the widest gap ({len(leaky)} over {clean:g}), so field "
        f"leaks through the wall; {mend}",
        worst.ratio,
        tolerable if fatal else clean,
        places(gap.middle for gap in fatal or leaky),
    )


def _floor(length: float) -> float:
    return math.floor(length * 1000 + 1e-3) / 1000


def _ceil(length: float) -> float:
    return math.ceil(length * 1000 - 1e-3) / 1000
