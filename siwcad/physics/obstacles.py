"""Inductive obstacles in a solid-wall guide, as impedance inverters.

From Marcuvitz, Waveguide Handbook, sections 5.2 and 5.11. `width` is the guide's equivalent width
and `guided` its λg.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from siwcad.physics.roots import bisect

THICKEST_POST = 0.25  # of the guide's width: the end of the post formulas' range
_MODES = np.arange(2, 200)


class Inverter(NamedTuple):
    """K, and the length of guide in radians that the obstacle takes from its two cavities."""

    k: float
    phase: float


def inverter_reactance(k: float) -> float:
    """The shunt reactance that acts as an inverter K < 1."""
    return k / (1 - k**2)


def thin_inverter(k: float) -> Inverter:
    """The inverter of an obstacle with no thickness."""
    return Inverter(k, math.atan(2 * inverter_reactance(k)))


def iris_opening(k: float, width: float, guided: float) -> float:
    """Clear opening of a symmetric iris with no thickness; for openings under half the guide."""

    def excess(opening: float) -> float:
        shape = math.tan(math.pi * opening / (2 * width)) ** 2
        return shape * (1 + (math.pi * opening / guided) ** 2 / 6) * width / guided - reactance

    reactance = inverter_reactance(k)
    return bisect(excess, 0.0, width)


@lru_cache(maxsize=256)
def _higher_modes(angle: float, above_cutoff: float) -> tuple[float, float]:
    # Past the second mode's cutoff the series have no meaning; they are held just short of it.
    decay = np.sqrt(np.maximum(_MODES**2 - above_cutoff, 0.05))
    even = np.sin(_MODES * angle) ** 2 @ (1 / decay - 1 / _MODES)
    return float(even), float(np.sin(2 * _MODES * angle) @ (_MODES / decay - 1))


def post_inverter(diameter: float, offset: float, width: float, guided: float) -> Inverter:
    """A round post `offset` from the axis, up to THICKEST_POST and clear of the walls."""
    angle = math.pi * (0.5 - abs(offset) / width)
    sine, cotangent = math.sin(angle), 1 / math.tan(angle)
    above_cutoff = 1 + (2 * width / guided) ** 2  # (f/fc)²
    even_sum, odd_sum = _higher_modes(angle, above_cutoff)
    s0 = math.log(4 * width * sine / (math.pi * diameter)) - 2 * sine**2 + 2 * even_sum
    s1 = cotangent / 2 - math.sin(2 * angle) + odd_sum
    size = math.pi * diameter / (2 * width)
    bracket = s0 - size**2 * above_cutoff / 4 - size**2 * (s0 * cotangent - s1) ** 2
    even = math.atan(width / guided * bracket / sine**2)
    odd = -math.atan(width / guided * (2 * size * sine) ** 2 / (1 + 11 / 6 * size**2))
    return Inverter(math.tan((even - odd) / 2), even + odd)


def post_diameter(k: float, offset: float, width: float, guided: float) -> float:
    """The diameter that gives K at this offset."""
    return bisect(lambda d: k - post_inverter(d, offset, width, guided).k, 1e-9, 0.4 * width)


def post_offset(k: float, diameter: float, width: float, guided: float) -> float:
    """The offset that gives K with this diameter; 0 if the post is too thin even on the axis."""
    furthest = (width - 1.5 * diameter) / 2
    return bisect(lambda s: post_inverter(diameter, s, width, guided).k - k, 0.0, furthest)
