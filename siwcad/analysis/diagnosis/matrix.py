"""The coupling matrix of a fitted board, read from the field in its cavities as tuning reads it.

S-parameters alone leave a matrix's rotation open, and real irises couple more as the frequency
rises. The field has neither doubt, so each entry belongs to a cavity or window of the board.
"""

import numpy as np

from siwcad.analysis.diagnosis.matching import DRILL, Matcher
from siwcad.analysis.diagnosis.varied import VariedLayout
from siwcad.core.arrays import Reals
from siwcad.design.complete import CompleteDesign
from siwcad.design.goal import BandMap
from siwcad.parts.filters import topology_of
from siwcad.synthesis.tuning.couplings import measure_rows

_OMEGA = np.linspace(-1.2, 1.2, 7)
_NUDGE = 1e-5


def coupled_nodes(design: CompleteDesign) -> list[tuple[int, int]]:
    """The rows and columns of the N + 2 matrix that are joined: the main line, then any others."""
    order = len(design.filter.cavities or ())
    pairs = [(i + 1, j + 1) for i, j in topology_of(design).coupled_pairs(order)]
    return [(0, 1), *pairs[: order - 1], (order, order + 1), *pairs[order - 1 :]]


class Entries:
    """Each cavity's resonance in GHz, then each of `coupled_nodes`, for boards near the one that
    the matcher's values `around` stand for. They are read in `band`, and normalised to its width.
    """

    def __init__(
        self, design: CompleteDesign, matcher: Matcher, around: Reals, band: BandMap
    ) -> None:
        self._matcher, self._around, self._band = matcher, around, band
        self._model = VariedLayout(matcher.built(around), matcher.patterns, band.frequency(_OMEGA))
        self._centres = np.array(topology_of(design).cavity_centres(design))
        self._pairs = topology_of(design).coupled_pairs(len(self._centres))

    def at(self, values: Reals) -> Reals:
        """For these values of the matcher's unknowns."""
        amounts = (values - self._around)[DRILL : self._matcher.on_board]
        voltages = self._model.voltages(self._matcher.stack(values), amounts, self._centres)
        rows, order = measure_rows(voltages, _OMEGA, self._pairs), len(self._centres)
        i, j = np.array(self._pairs).T
        inner = np.sqrt(np.abs(rows[i, j] * rows[j, i]))
        # The main line is taken as positive, which leaves the loop's sign to the cross coupling.
        inner[order - 1 :] *= np.sign(np.prod(-(rows[i, j] + rows[j, i]).real))
        source, load = np.sqrt(np.abs(rows.diagonal()[[0, -1]].imag))
        resonances = self._band.frequency(rows.diagonal().real)
        return np.r_[resonances, source, inner[: order - 1], load, inner[order - 1 :]]

    def errors(self, values: Reals, covariance: Reals) -> Reals:
        """Their standard errors, from that of the matcher's unknowns."""
        count, found = self._matcher.on_board, self.at(values)
        nudged = values + _NUDGE * np.eye(count, len(values))
        slopes = np.column_stack([(self.at(each) - found) / _NUDGE for each in nudged])
        return np.asarray(np.sqrt((slopes @ covariance[:count, :count] @ slopes.T).diagonal()))


def as_matrix(design: CompleteDesign, entries: Reals, band: BandMap) -> Reals:
    """The N + 2 matrix in the design's own band."""
    order = len(design.filter.cavities or ())
    matrix = np.diag(np.r_[0, -band.omega(entries[:order]), 0])
    rows, columns = np.array(coupled_nodes(design)).T
    matrix[rows, columns] = matrix[columns, rows] = entries[order:]
    return matrix
