"""The guides that a design leaves open: a width, a stock via and a pitch, likeliest first."""

import math
from collections.abc import Iterator

from siwcad.core.errors import InputError
from siwcad.design.catalogue.waveguides import waveguide_cutoff
from siwcad.design.complete import GuidedDesign, as_guided, passband_of
from siwcad.design.keys import Design, fab_limits
from siwcad.design.substrates import stackup_of, working_er
from siwcad.parts.aims import equivalent_width
from siwcad.parts.filters import topology_of
from siwcad.physics.guide import (
    LEAKAGE_LIMITS,
    SINGLE_MODE_BAND,
    cutoff_frequency,
    wall_inset,
    width_for_cutoff,
)
from siwcad.synthesis.defaults import fill

_WIDTH_SCALES = (1.0, 1.04, 0.96, 1.08, 0.92, 1.12, 1.16, 1.2, 0.88)
_FINER_SCALES = (1.02, 1.06, 1.1, 1.14, 1.18, 1.22, 0.98, 0.94, 0.9)
# The rules leave d between about a/18 and a/8; thick vias leave more room between holes.
_VIAS_ACROSS = (13.0, 11.5, 10.0, 14.5, 9.0, 16.0)
_LAST_RESORTS = (7.5, 6.5)  # these break via-size, which is only a warning
_PITCH_RATIOS = (1.9, 2.0, 1.7)


def stated_cutoff(design: Design) -> float | None:
    """The cutoff that the design gives in place of a width."""
    guide = design.guide
    return waveguide_cutoff(guide.standard) if guide.standard else guide.cutoff


def guide_choices(design: Design) -> Iterator[GuidedDesign]:
    """The design with its guide's width, via diameter and pitch filled in, in each likely way."""
    guide, limits, seen = design.guide, fab_limits(design.fab), set()
    thinnest = limits.thinnest_via(stackup_of(design).thickness)
    cramped = topology_of(design).spare_dimensions  # short walls between windows need thin vias
    usual = sorted(_VIAS_ACROSS, reverse=True) if cramped else _VIAS_ACROSS
    least_pad = limits.least_pad_hole + limits.drill_oversize
    for width in equivalent_widths(design):
        # First those holes whose size the fab undertakes to keep.
        for across in (
            *sorted(usual, key=lambda n: width / n < least_pad - limits.drill_step),
            *_LAST_RESORTS,
        ):
            wanted = guide.via_pitch / _PITCH_RATIOS[0] if guide.via_pitch else width / across
            stock = limits.stock_diameters_around(max(wanted, thinnest))
            diameter = guide.via_diameter or stock[1]
            least_pitch = diameter + limits.hole_spacing
            pitches = [max(ratio * diameter, least_pitch) for ratio in _PITCH_RATIOS]
            if 1.15 * least_pitch > LEAKAGE_LIMITS[0] * diameter:
                # Even division shortens the steps, and here they have no room to shorten.
                pitches.append(max(LEAKAGE_LIMITS[1] * diameter, least_pitch))
            for pitch in [guide.via_pitch] if guide.via_pitch else pitches:
                spacing = width + wall_inset(diameter, max(pitch, diameter))
                choice = fill(
                    design, "guide", width=spacing, via_diameter=diameter, via_pitch=pitch
                )
                if choice not in seen:
                    seen.add(choice)
                    yield as_guided(choice)


def equivalent_widths(design: Design) -> list[float]:
    """Those that the design leaves open, likeliest first. A stated width is taken as it is."""
    er, cutoff = working_er(design), stated_cutoff(design)
    if design.guide.width is not None:
        return [design.guide.width]
    if cutoff is not None:
        return [width_for_cutoff(cutoff, er)]
    (low, high), (least, most) = passband_of(design.spec), SINGLE_MODE_BAND
    centred = math.sqrt(low * high / (least * most))
    scales = [
        s
        for s in (*_WIDTH_SCALES, *_FINER_SCALES)
        if least * 1.01 < s * low / centred and s * high / centred < most * 0.99
    ]
    return [scale * width_for_cutoff(centred, er) for scale in scales or [1.0]]


def refuse_contradiction(design: GuidedDesign) -> None:
    """A width stated beside a cutoff wins, but only if the two describe much the same guide."""
    stated = stated_cutoff(design)
    actual = cutoff_frequency(equivalent_width(design), working_er(design))
    if stated is not None and abs(actual / stated - 1) > 0.1:
        raise InputError(
            f"guide.width: {design.guide.width:g} mm cuts off at {actual:.4g} GHz, and the design "
            f"also asks for {stated:.4g} GHz; keep either the width or the cutoff"
        )
