"""The few fields that span a board's response near one frequency."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from siwcad.core.arrays import Indices, Reals, SMatrices

_STEPS_PER_CHECK = 4
_MOST_STEPS = 48
_SETTLED = 2e-5  # change in S between checks


class Span(NamedTuple):
    """Orthonormal rows, whether they are enough, and the order in which to eliminate unknowns."""

    vectors: Reals
    settled: bool
    order: Indices


def krylov_span(
    operator: sparse.csc_array,
    mass: sparse.csr_array,
    ports: Reals,
    response: Callable[[Reals, Reals, Reals], SMatrices],
    ordered: bool,
) -> Span:
    """Block Krylov steps from the `ports`, until the `response` of the three projected is steady.

    The unknowns may be `ordered` already, as by a like problem's span.
    """
    # SuperLU's relaxed supernodes would multiply the fill of this ordering several times.
    factors = splu(
        operator,
        permc_spec="NATURAL" if ordered else "MMD_AT_PLUS_A",
        diag_pivot_thresh=0.01,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True},
    )
    (length, count), order = ports.shape, np.argsort(factors.perm_c)
    vectors, weighted = np.empty((2, count * _MOST_STEPS, length))
    projected = np.zeros((2, len(vectors), len(vectors)))
    sources, size, checked, previous = ports.T, 0, 0, None
    for step in range(1, _MOST_STEPS + 1):
        if size + count > length:  # so small a mesh is kept whole
            return Span(np.eye(length), True, order)
        for vector in factors.solve(sources.T).T:
            for _ in range(2):
                vector = vector - (vectors[:size] @ vector) @ vectors[:size]
            vectors[size] = vector / np.sqrt(vector @ vector)
            weighted[size] = mass @ vectors[size]
            size += 1
        sources = weighted[size - count : size]
        if step % _STEPS_PER_CHECK or step < 2 * _STEPS_PER_CHECK:
            continue
        images = operator @ vectors[checked:size].T, weighted[checked:size].T
        for matrix, image in zip(projected, images, strict=True):
            matrix[:size, checked:size] = vectors[:size] @ image
            matrix[checked:size, :checked] = matrix[:checked, checked:size].T
        small = projected[:, :size, :size]
        current = response(small[0], small[1], vectors[:size] @ ports)
        if previous is not None and np.abs(current - previous).max() < _SETTLED:
            return Span(vectors[:size], True, order)
        previous, checked = current, size
    return Span(vectors[:size], False, order)
