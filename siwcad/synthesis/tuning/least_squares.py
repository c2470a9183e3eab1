"""Small damped least squares. Unknowns that no residual needs stay where they are."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from siwcad.core.arrays import Reals

Residuals = Callable[[Reals], Reals]

_MOST_STEPS = 8
_FENCE_WEIGHT = 200


def jacobian(residuals: Residuals, at: Reals) -> tuple[Reals, Reals]:
    """The residuals at a point, and their forward differences."""
    base, nudge = residuals(at), 1e-6
    columns = [(residuals(at + nudge * unit) - base) / nudge for unit in np.eye(at.size)]
    return base, np.column_stack(columns)


def damped_step(residuals: Reals, slopes: Reals, damping: float) -> Reals:
    """The Levenberg step."""
    normal = slopes.T @ slopes + damping**2 * np.eye(slopes.shape[1])
    return np.asarray(-np.linalg.solve(normal, slopes.T @ residuals))


class Fence(NamedTuple):
    """Linear limits on the unknowns x: slopes·x ≥ floors."""

    slopes: Reals
    floors: Reals

    def misses(self, at: Reals) -> Reals:
        """Residuals that are 0 inside it."""
        return np.asarray(
            _FENCE_WEIGHT * np.maximum(self.floors - self.slopes @ at[: self.slopes.shape[1]], 0)
        )

    def step(
        self, at: Reals, errors: Reals, slopes: Reals, damping: float, reach: Reals | float
    ) -> Reals:
        """The Levenberg step that stays within reach, and inside the fence if it can."""
        from scipy.optimize import lsq_linear

        size, (count, width) = at.size, self.slopes.shape
        rows = np.pad(self.slopes, ((0, 0), (0, size - width)))
        # Each limit gets an unknown of its own, for the room that is to spare.
        matrix = np.block(
            [
                [slopes, np.zeros((len(slopes), count))],
                [damping * np.eye(size), np.zeros((size, count))],
                [_FENCE_WEIGHT * rows, -_FENCE_WEIGHT * np.eye(count)],
            ]
        )
        wanted = np.r_[-errors, np.zeros(size), _FENCE_WEIGHT * (self.floors - rows @ at)]
        bounds = np.r_[-reach - at, np.zeros(count)], np.r_[reach - at, np.full(count, np.inf)]
        return np.asarray(lsq_linear(matrix, wanted, bounds, method="bvls").x[:size])


def minimise(
    residuals: Residuals,
    start: Reals,
    reach: Reals | float,
    enough: float = 0.01,
    fence: Fence | None = None,
) -> Reals:
    """Levenberg-Marquardt with |unknowns| ≤ `reach`, until the norm falls by under `enough`."""
    at, damping = start, 0.3

    def norm(errors: Reals, at: Reals) -> float:
        return float(np.linalg.norm(errors if fence is None else np.r_[errors, fence.misses(at)]))

    for _ in range(_MOST_STEPS):
        errors, slopes = jacobian(residuals, at)
        before = norm(errors, at)
        for _ in range(8):
            if fence is None:
                trial = at + damped_step(errors, slopes, damping)
            else:
                trial = np.clip(at + fence.step(at, errors, slopes, damping, reach), -reach, reach)
            if (np.abs(trial) <= reach).all() and (after := norm(residuals(trial), trial)) < before:
                break
            damping *= 3
        else:
            break
        at, damping = trial, max(damping / 3, 0.1)
        if after < enough or before - after < enough + 0.02 * before:
            break
    return at
