"""A stop band: one frequency, or a range of them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from siwcad.core.arrays import Frequencies, Reals

STEP = 5e-4
"""Between the frequencies of a range, as a fraction. A peak of Q 500 reads 0.3 dB low at worst."""
_DIRECT_CURRENT = 0.01  # of a range's top: this far under cutoff, what leaks only falls further


@dataclass(frozen=True)
class Rejection:
    """At `at` GHz, and from there to `far`, the filter must attenuate by `db` or more.

    In a `Spec`, `at` is the end of the range that lies next to the passband.
    """

    at: float
    db: float
    far: float | None = None

    @property
    def span(self) -> tuple[float, float]:
        """Its lowest and its highest frequency."""
        far = self.at if self.far is None else self.far
        return min(self.at, far), max(self.at, far)

    @property
    def where(self) -> str:
        """Such as "at 11 GHz", or "from 11 to 14 GHz"."""
        if self.far is None:
            return f"at {self.at:g} GHz"
        return "from {:g} to {:g} GHz".format(*self.span)

    def named(self, worst: "Rejection") -> str:
        """What is judged, given the `worst_point`."""
        least = "" if self.far is None else f" (least at {worst.at:.5g} GHz)"
        return f"rejection {self.where}{least}"

    def facing(self, frequency: float) -> "Rejection":
        """The same stop band, with `at` the end that is nearer to this frequency."""
        if self.far is None or abs(self.at - frequency) <= abs(self.far - frequency):
            return self
        return replace(self, at=self.far, far=self.at)

    def moved(self, factor: float) -> "Rejection":
        """With every frequency scaled."""
        return Rejection(
            round(self.at * factor, 6), self.db, self.far and round(self.far * factor, 6)
        )

    def frequencies(self, highest: float = math.inf) -> Frequencies:
        """A sweep of it up to `highest`, which resolves any resonance in a range."""
        low, high = self.span[0], min(self.span[1], highest)
        if high <= low:
            return np.array([low] if high == low else [])
        if self.at == low:
            return np.geomspace(low, high, 2 + int(math.log(high / low) / STEP))
        low = max(low, _DIRECT_CURRENT * high)
        return np.linspace(low, high, 2 + int((1 - low / high) / STEP))

    def worst_point(self, frequencies: Frequencies, s21_db: Reals) -> "Rejection":
        """The one frequency at which a response lets most through, as far as its sweep goes."""
        if self.far is None:
            return self
        low, high = np.clip(self.span, frequencies[0], frequencies[-1])
        inside = np.r_[low, frequencies[(frequencies > low) & (frequencies < high)], high]
        return Rejection(float(inside[np.interp(inside, frequencies, s21_db).argmax()]), self.db)

    def holds_to(self, frequencies: Frequencies, s21_db: Reals) -> float | None:
        """Where a range above the band could end: just short of where a response first fails."""
        failing = frequencies[(frequencies >= self.at) & (s21_db > -self.db)]
        end = math.floor(99.5 * failing[0]) / 100 if self.far and failing.size else 0.0
        return end if end > self.at else None


def stops_within(stops: tuple[Rejection, ...], low: float, high: float) -> tuple[Rejection, ...]:
    """The stop bands, or the parts of them, that lie between two frequencies."""
    return tuple(
        stop
        if stop.far is None
        else Rejection(min(max(stop.at, low), high), stop.db, min(max(stop.far, low), high))
        for stop in stops
        if stop.span[0] <= high and stop.span[1] >= low
    )


def unsolved_in(stops: tuple[Rejection, ...], sweep: Frequencies) -> tuple[float, ...]:
    """The ends of stop bands that a sweep does not reach, or does not resolve the way to."""
    ends = []
    for stop in stops:
        own = stop.frequencies(float(sweep[-1]))
        held = own.size and np.count_nonzero((sweep >= own[0]) & (sweep <= own[-1]))
        if stop.at > sweep[-1] or (stop.far is not None and held < 0.8 * own.size - 2):
            ends.append(stop.at)
        elif stop.span[1] > sweep[-1]:
            ends.append(stop.span[1])
    return tuple(ends)
