"""Narrow windows between cavities, by Bethe's small-aperture theory in two dimensions.

A window of clear width w has the polarizability α = π·w²/16. Each cavity enters by its `slope`:
the normal derivative at the window of its mode, normalised over the cavity, divided by k. The
theory holds for w well under half a wavelength; wider windows only get a start for tuning.
"""

import math

_WIDEST = 0.45  # wavelengths: a window resonates at 0.5, and needs less width on the way there


def between_cavities(coupling: float, first_slope: float, second_slope: float) -> float:
    """α for a coupling coefficient k."""
    return abs(coupling / (first_slope * second_slope))


def from_guide(external_q: float, slope: float, width: float, guided: float) -> float:
    """α for a window in the end wall of a guide of this equivalent width and λg."""
    return math.sqrt(width * guided / (4 * math.pi * external_q)) / abs(slope)


def clear_width(polarizability: float, wavelength: float) -> float:
    """The window that has this α."""
    widest = _WIDEST * wavelength
    return widest * math.tanh(math.sqrt(16 * polarizability / math.pi) / widest)


def as_opened(polarizability: float, wavelength: float) -> float:
    """The static α of the window that acts as this one, which is less if that is wide."""
    return math.pi * clear_width(polarizability, wavelength) ** 2 / 16


def pull(polarizability: float, slope: float) -> float:
    """The fraction by which a window lowers its cavity's resonance."""
    return polarizability * slope**2 / 2
