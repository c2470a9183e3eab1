"""What stands between the board's model and the analyser: each port's launch error and cable.

Its unknowns are in the order of `NAMES`. A cable has a loss (Np), and a phase (rad) that is a
parabola over the sweep. The thru's own two are what an imperfect calibration leaves in S21 alone.
A launch error is a lossless reflection at the port, which may drift over the sweep.
"""

import numpy as np

from siwcad.core.arrays import Complexes, Flags, Frequencies, Reals, SMatrices

NAMES = (
    *(f"{name} {port}" for name in ("loss", "phase", "delay", "bend") for port in (1, 2)),
    "thru loss",
    "thru phase",
    *(f"{name} {port}" for name in ("launch", "drift") for port in (1, 2) for _ in "ri"),
)
_PADDING = 16  # delays tried for each one that the sweep resolves


def places(*names: str) -> list[int]:
    """Where the unknowns whose names start so are."""
    return [k for k, name in enumerate(NAMES) if name.startswith(names)]


def _across(frequencies: Frequencies) -> Reals:
    low, high = frequencies[[0, -1]]
    return np.asarray((2 * frequencies - low - high) / (high - low))


def on_bench(
    s: SMatrices, frequencies: Frequencies, values: Reals
) -> tuple[SMatrices, Complexes, Complexes]:
    """S at the analyser; and L and G, with which a change of the board's is G∘(L·δS·Lᵀ) there."""
    x = _across(frequencies)[:, None]
    loss, phase, delay, bend, (thru_loss, thru_phase) = values[:10].reshape(5, 2)
    launch, drift = np.ascontiguousarray(values[10:]).view(complex).reshape(2, 2)
    inner = launch + drift * x
    inner = inner / np.sqrt(1 + np.abs(inner) ** 2)
    through = np.sqrt(1 - np.abs(inner) ** 2)
    leaving = through[:, :, None] * np.linalg.inv(np.eye(2) - s * inner[:, None, :])
    joined = leaving @ s * through[:, None, :] - inner.conj()[:, :, None] * np.eye(2)
    cables = np.exp(-loss - 1j * (phase + delay * x + bend * x**2))
    gains = cables[:, :, None] * cables[:, None, :]
    gains = gains * np.exp(-(thru_loss + 1j * thru_phase) * (1 - np.eye(2)))
    return gains * joined, leaving, gains


def delays_of(frequencies: Frequencies, values: Reals) -> Reals:
    """Each cable's one-way delay in ns."""
    return np.asarray(values[places("delay")] / (np.pi * np.ptp(frequencies)))


def first_guess(seen: SMatrices, s: SMatrices, frequencies: Frequencies, held: Flags) -> Reals:
    """The cables that best turn `s` into the entries of `seen` that are `held`."""
    x, products = _across(frequencies), seen * s.conj()
    step = np.quantile(np.diff(x), 0.25)
    count = min(round(_PADDING * 2 / step), 2000) | 1
    # Beyond this a delay is the same as a shorter one at every point.
    turns = np.linspace(-1, 1, count) * np.pi / step

    def line(product: Complexes) -> Reals:
        sums = np.exp(1j * np.outer(turns, x)) @ product
        best = np.argmax(np.abs(sums) * (1 - 1e-6 * np.abs(turns)))
        return np.array([-np.angle(sums[best]), turns[best]])

    across = (products * held)[:, [0, 1], [1, 0]].sum(axis=1)
    ports = np.array([line(products[:, k, k]) / 2 for k in (0, 1)])
    if held.diagonal().all():
        # A reflection gives a cable's phase only to within half a turn, and its delay likewise.
        options = [ports + np.diag([0, k * np.pi / step]) for k in (0, 1, -1)]
        sums = [np.exp(1j * (each[:, 0].sum() + each[:, 1].sum() * x)) @ across for each in options]
        best = int(np.argmax(np.abs(sums) * [1.001, 1, 1]))
        ports = options[best]
        ports[1, 0] += np.pi * (sums[best].real < 0)
    else:
        known = int(held[1, 1])
        ports[1 - known] = line(across) - ports[known]
    values = np.zeros(len(NAMES))
    values[places("phase", "delay")] = ports.T.ravel()
    return values
