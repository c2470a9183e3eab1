"""Names for NumPy arrays, by what they hold."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

Frequencies = Reals
"""In GHz, rising."""
Points = Reals
"""One row of x and y, in mm, for each point."""
Holes = Reals
"""One row of x, y and diameter, in mm, for each hole."""
SMatrices = Complexes
"""`s[k, i, j]` is the wave out of port i for a unit wave into port j, at frequency k."""


def as_complex(rows: Reals) -> Complexes:
    """x + jy, from rows that start with x and y."""
    return np.asarray(rows[..., 0] + 1j * rows[..., 1])


def as_points(places: Complexes) -> Points:
    """Rows of x and y, from x + jy."""
    return np.stack([places.real, places.imag], axis=-1)
