"""What an instrument really measured, and at which impedance."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from siwcad.core.arrays import Flags, Frequencies
from siwcad.core.errors import InputError
from siwcad.physics.networks import renormalised
from siwcad.solvers.response import Response

_LEAST_REFERENCE = 5.0  # ohm, as for a design's ports
_UNCHANGING = 1e-9
FEWEST_POINTS = 12


def held_entries(measured: Response) -> Flags:
    """Which of a two-port's S were measured. A one-path instrument drives one port alone, and
    writes a constant for the other's column. Raises InputError if there is no transmission.
    """
    held = np.abs(measured.s - measured.s[0]).max(axis=0) > _UNCHANGING
    if not (held[1, 0] or held[0, 1]):
        raise InputError("holds no S21 or S12; measure through the board, from port 1 to port 2")
    return np.asarray(held)


def is_one_path(measured: Response) -> bool:
    """Whether a two-port lacks any of its four S."""
    return not held_entries(measured).all()


def mirrored(measured: Response) -> Response:
    """With what was not measured filled in as for a board whose two ends are alike."""
    held = held_entries(measured)
    filled = np.where(held | ~held[::-1, ::-1], measured.s, measured.s[:, ::-1, ::-1])
    return replace(measured, s=filled)


def referred_to(measured: Response, z0: float) -> Response:
    """At the impedance of the design's ports. Raises InputError for one that no analyser has."""
    if measured.z0 < _LEAST_REFERENCE:
        raise InputError(
            f"declares a reference impedance of {measured.z0:g} Ω, as some Rohde & Schwarz "
            f"analysers do whatever their ports have; if it was measured at 50 Ω, change "
            f"`R {measured.z0:g}` to `R 50` on its # line"
        )
    if abs(measured.z0 / z0 - 1) < 1e-6:
        return measured
    held, whole = np.array(True), measured
    if measured.s.shape[1] == 2:
        held, whole = held_entries(measured), mirrored(measured)
    s = renormalised(whole.s, np.full(whole.s.shape[1], measured.z0), z0) * held
    note = f"it was renormalised from {measured.z0:g} Ω to the design's {z0:g} Ω"
    return replace(measured, s=s, z0=z0, warnings=(*measured.warnings, note))


def within(
    sweep: Response, band: tuple[float, float], what: str, most: int, fewest: int = FEWEST_POINTS
) -> Response:
    """At most so many of the points in a band. Raises InputError if there are too few."""
    f = sweep.frequencies
    index = np.flatnonzero((f >= band[0]) & (f <= band[1]))
    if index.size < fewest:
        raise InputError(
            f"the sweep from {f[0]:.4g} to {f[-1]:.4g} GHz has {index.size} points in {what}, "
            f"{band[0]:.4g} to {band[1]:.4g} GHz; measure at least {fewest} there, and "
            "check the frequency unit on the file's # line"
        )
    index = index[:: -(-index.size // most)]
    return replace(sweep, frequencies=f[index], s=sweep.s[index])


def resampled(sweep: Response, frequencies: Frequencies) -> Response:
    """At other frequencies within its own. Each entry's mean delay is set aside meanwhile, since a
    cable may turn it far between two points.
    """
    f, gaps = sweep.frequencies, np.diff(sweep.frequencies)
    usual = np.abs(gaps / np.quantile(gaps, 0.5, method="lower") - 1) < 0.2
    rates = np.angle((sweep.s[1:] * sweep.s[:-1].conj())[usual].sum(axis=0)) / gaps[usual].mean()
    still = CubicSpline(f, sweep.s * np.exp(-1j * rates * f[:, None, None]))(frequencies)
    s = still * np.exp(1j * rates * frequencies[:, None, None])
    return replace(sweep, frequencies=frequencies, s=s)


def shared_band(sweeps: Sequence[Response]) -> tuple[float, float]:
    """What all of them cover."""
    return max(each.frequencies[0] for each in sweeps), min(each.frequencies[-1] for each in sweeps)
