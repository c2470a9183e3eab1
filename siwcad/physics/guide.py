"""The TE10 mode of a via-walled guide, by its solid-wall equivalent."""

import math

from siwcad.physics.constants import DB_PER_NEPER, SPEED_OF_LIGHT
from siwcad.physics.materials import Stackup

SINGLE_MODE_BAND = (1.25, 1.9)  # of the cutoff: the customary band of a rectangular guide
LEAKAGE_LIMITS = (2.0, 2.5)  # p/d: negligible leakage (Deslandes and Wu 2006), and tolerable
BANDGAP_LIMIT = 0.25  # most p/λc
PERFORATION_LIMIT = 0.05  # least p/λc
VIA_SIZE_LIMIT = 0.125  # most d/a


def wall_inset(diameter: float, pitch: float) -> float:
    """Row spacing less equivalent width (Cassivi et al. 2002); within 1 % for p/d ≤ 2.5."""
    return diameter**2 / (0.95 * pitch)


def cutoff_frequency(width: float, er: float) -> float:
    """TE10 cutoff of a solid-wall guide."""
    return SPEED_OF_LIGHT / (2 * width * math.sqrt(er))


def width_for_cutoff(cutoff: float, er: float) -> float:
    """The solid-wall width that has this TE10 cutoff."""
    return SPEED_OF_LIGHT / (2 * cutoff * math.sqrt(er))


def guided_wavelength(frequency: float, width: float, er: float) -> float:
    """λg, above cutoff."""
    return 1 / math.sqrt(er * (frequency / SPEED_OF_LIGHT) ** 2 - (0.5 / width) ** 2)


def unloaded_q(frequency: float, width: float, stackup: Stackup) -> float:
    """Q of a long resonant length of guide: dielectric, planes and side walls.

    From the TE10 attenuation in Pozar, Microwave Engineering, section 3.3; above cutoff.
    """
    permittivity = complex(stackup.permittivity(frequency))
    depth = float(stackup.skin_depth(frequency))
    planes = depth * float(stackup.roughness_factor(frequency)) / stackup.height
    walls = 2 * depth / width * (cutoff_frequency(width, permittivity.real) / frequency) ** 2
    return 1 / (-permittivity.imag / permittivity.real + planes + walls)


def attenuation(frequency: float, width: float, stackup: Stackup) -> float:
    """Loss in dB/mm, k²/(2·β·Q); it fails within a few per cent of cutoff."""
    er = complex(stackup.permittivity(frequency)).real
    k = 2 * math.pi * frequency * math.sqrt(er) / SPEED_OF_LIGHT
    beta = 2 * math.pi / guided_wavelength(frequency, width, er)
    return DB_PER_NEPER * k**2 / (2 * beta * unloaded_q(frequency, width, stackup))
