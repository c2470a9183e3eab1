"""What a spec asks of a given guide: order, prototype, inverters and coupling matrix."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from siwcad.core.arrays import Reals
from siwcad.core.errors import InputError
from siwcad.core.limits import MAX_ORDER
from siwcad.design.complete import passband_of
from siwcad.design.keys import Rejection, Spec
from siwcad.physics.coupling_matrix import coupling_matrix
from siwcad.physics.guide import cutoff_frequency, guided_wavelength
from siwcad.physics.prototype import Prototype, epsilon_for_return_loss, epsilon_for_ripple

DEFAULT_RETURN_LOSS = 20.0


def has_half_power_edges(spec: Spec) -> bool:
    """Whether the passband's edges are 3 dB points rather than ripple edges."""
    return spec.edges == "3dB" or (spec.edges is None and spec.response == "butterworth")


def stated_epsilon(spec: Spec) -> float | None:
    """The ripple factor, if the spec gives one."""
    if spec.ripple is not None:
        return epsilon_for_ripple(spec.ripple)
    return None if spec.return_loss is None else epsilon_for_return_loss(spec.return_loss)


def asked_return_loss(spec: Spec) -> float:
    """The passband's return loss in dB; if not stated, one with a margin over the mask."""
    epsilon = stated_epsilon(spec)
    if epsilon is None:
        return min(max(DEFAULT_RETURN_LOSS, (spec.min_return_loss or 0) + 3), 56)
    return Prototype(1, epsilon).return_loss


@dataclass(frozen=True)
class BandMap:
    """The band-pass mapping Ω = (f/f0 − f0/f)/FBW."""

    centre: float
    fraction: float

    @classmethod
    def between(cls, low: float, high: float) -> "BandMap":
        """The mapping that puts Ω = ∓1 at these frequencies."""
        centre = math.sqrt(low * high)
        return cls(centre, (high - low) / centre)

    def omega(self, frequency: Any) -> Any:
        """Ω at a frequency."""
        return (frequency / self.centre - self.centre / frequency) / self.fraction

    def frequency(self, omega: Any) -> Any:
        """The frequency at Ω."""
        half = omega * self.fraction / 2
        return self.centre * (half + np.sqrt(half**2 + 1))


@dataclass(frozen=True)
class Goal:
    """A spec of known order, in a guide of equivalent `width` whose cutoff is under the band."""

    spec: Spec
    order: int
    width: float
    er: float

    @cached_property
    def _mapped(self) -> tuple[Prototype, BandMap]:
        spec, (low, high) = self.spec, passband_of(self.spec)
        half_power = has_half_power_edges(spec)
        epsilon = epsilon_for_return_loss(asked_return_loss(spec))
        if spec.response == "butterworth" and half_power:
            epsilon = 1.0
        band = BandMap.between(low, high)
        # With 3 dB edges the zeros' Ω and the ripple band depend on each other.
        for _ in range(20 if half_power and spec.zeros else 1):
            zeros = tuple(float(band.omega(zero)) for zero in spec.zeros or ())
            prototype = Prototype(self.order, epsilon, spec.response, zeros)
            if half_power:
                under, over = prototype.half_power_edges()
                ratio = (over / low - under / high) / (over * low - under * high)
                centre = ratio**-0.5
                band = BandMap(centre, (high / centre - centre / high) / over)
        return prototype, band

    @property
    def prototype(self) -> Prototype:
        """The low-pass prototype."""
        return self._mapped[0]

    @property
    def band(self) -> BandMap:
        """The mapping to the prototype's Ω."""
        return self._mapped[1]

    @cached_property
    def matrix(self) -> Reals:
        """The normalised coupling matrix."""
        return coupling_matrix(self.prototype)

    @property
    def matched_band(self) -> tuple[float, float]:
        """Where the return loss is to hold: the passband, or less if its edges are 3 dB points."""
        level = epsilon_for_return_loss(asked_return_loss(self.spec))
        edge = (level / self.prototype.epsilon) ** (1 / self.order)
        return float(self.band.frequency(-edge)), float(self.band.frequency(edge))

    @property
    def edge_wavelengths(self) -> list[float]:
        """λg at the passband's two edges."""
        return [guided_wavelength(f, self.width, self.er) for f in passband_of(self.spec)]

    @property
    def guided(self) -> float:
        """λg0, the mean of those."""
        return sum(self.edge_wavelengths) / 2

    @cached_property
    def wavelength_fraction(self) -> float:
        """wλ, the ripple band's width in guided wavelength."""
        longer, shorter = self.edge_wavelengths
        under, over = self.band.omega(np.array(passband_of(self.spec)))
        return float((longer - shorter) / self.guided * 2 / (over - under))

    def inverters(self) -> list[float]:
        """K01 to Kn,n+1 for half-wave cavities (Matthaei, Young and Jones, section 8.06)."""
        slope = math.pi * self.wavelength_fraction / 2
        k = [slope / math.sqrt(a * b) for a, b in pairwise(self.prototype.g_values())]
        return [k[0] / math.sqrt(slope), *k[1:-1], k[-1] / math.sqrt(slope)]

    def attenuation(self, frequency: float) -> float:
        """The ideal filter's attenuation in dB; infinite under the guide's cutoff."""
        if self.spec.zeros:
            return float(self.prototype.attenuation(self.band.omega(frequency)))
        if frequency <= cutoff_frequency(self.width, self.er):
            return math.inf
        shortening = 1 - guided_wavelength(frequency, self.width, self.er) / self.guided
        return float(self.prototype.attenuation(2 * shortening / self.wavelength_fraction))


def least_order(spec: Spec, width: float, er: float) -> int:
    """The fewest cavities that meet `spec.reject`."""
    if not spec.reject:
        raise InputError("spec.order: missing; give order, or a reject list to find it from")
    # Only past a zero does the ideal filter's attenuation fall again within a range.
    points = [
        Rejection(float(at), stop.db)
        for stop in spec.reject
        for at in (stop.at, *(stop.frequencies()[::10] if spec.zeros else ()))
    ]
    for order in range(1, MAX_ORDER + 1):
        goal = Goal(spec, order, width, er)
        short = [stop for stop in points if goal.attenuation(stop.at) < stop.db]
        if not short:
            return order
    raise InputError(
        f"spec.reject: {short[0].db:g} dB at {short[0].at:g} GHz needs more than {MAX_ORDER} "
        f"cavities, which give {goal.attenuation(short[0].at):.1f} dB; ask for less, or further out"
    )
