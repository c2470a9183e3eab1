"""Multiline TRL, through scikit-rf."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from siwcad.core.arrays import Complexes, Frequencies, SMatrices
from siwcad.core.errors import InputError


def _network(frequencies: Frequencies, s: SMatrices) -> Any:
    import skrf

    return skrf.Network(frequency=skrf.Frequency.from_f(frequencies, unit="GHz"), s=s, name="kit")


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # of the switch terms, which a calibrated analyser has not
        yield


class Calibration:
    """From lines that are `extras` mm longer than the first, and a short `offset` mm past the
    middle of that. `effective` is roughly (β/k0)² at the first frequency. Raises InputError.
    """

    def __init__(
        self,
        frequencies: Frequencies,
        lines: Sequence[SMatrices],
        extras: Sequence[float],
        effective: float,
        reflect: SMatrices | None = None,
        offset: float = 0.0,
    ) -> None:
        from skrf.calibration import TUGMultilineTRL

        self._frequencies, short = frequencies, {}
        if reflect is not None:
            short = {
                "reflect_meas": _network(frequencies, reflect),
                "reflect_est": -1,
                "reflect_offset": offset / 1e3,
            }
        try:
            with _quietly():
                self._solved = TUGMultilineTRL(
                    [_network(frequencies, line) for line in lines],
                    [(extra - extras[0]) / 1e3 for extra in extras],
                    er_est=effective,
                    **short,
                )
                self._solved.run()
            usable = bool(np.isfinite(self.gamma).all())
        except (np.linalg.LinAlgError, ValueError):
            usable = False
        if not usable:
            raise InputError("the lines give no calibration; give each line's own two-port, once")

    @property
    def gamma(self) -> Complexes:
        """The lines' α + jβ, per mm."""
        return np.asarray(self._solved.gamma / 1e3)

    @property
    def matches(self) -> Complexes:
        """By frequency and port, what a wave that leaves the line meets. It needs the reflect."""
        terms = self._solved.coefs
        return np.column_stack([terms["forward source match"], terms["reverse source match"]])

    def removed_from(self, s: SMatrices) -> SMatrices:
        """A measurement, less all that lies before the middle of the first line on each side."""
        with _quietly():
            return np.asarray(self._solved.apply_cal(_network(self._frequencies, s)).s)

    def added_to(self, s: SMatrices) -> SMatrices:
        """The inverse of that."""
        with _quietly():
            return np.asarray(self._solved.embed(_network(self._frequencies, s)).s)
