"""Whether the laminate can meet the mask at all, by closed forms, before anything is solved."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from siwcad.core.findings import Finding
from siwcad.design.complete import passband_of
from siwcad.design.goal import Goal, has_half_power_edges
from siwcad.physics.constants import DB_PER_NEPER
from siwcad.physics.coupling_matrix import matrix_response
from siwcad.physics.guide import cutoff_frequency, guided_wavelength, unloaded_q
from siwcad.physics.materials import Stackup

_NUDGE = 1e-6
_SURELY = 0.85  # of the estimate: tuning widens a lossy band a little, which helps its edges


def estimated_loss(goal: Goal, stack: Stackup) -> float:
    """Mid-band loss in dB, 4.343·Σg/(FBW·Qu) (Cohn 1959); it runs high past some 10 dB."""
    return DB_PER_NEPER / 2 * sum(goal.prototype.g_values()[1:-1]) / loading(goal, stack)


def loading(goal: Goal, stack: Stackup) -> float:
    """Qu·FBW, which says how far the cavities' loss rounds the band."""
    return unloaded_q(goal.band.centre, goal.width, stack) * goal.band.fraction


def ladder_loss(goal: Goal, stack: Stackup, frequency: float) -> float:
    """The attenuation in dB of the lossy cavities alone; infinite under the guide's cutoff.

    Loss makes the frequency complex, f·(1 − j/2Qu), and so takes j·f·Ω′/2Qu from Ω.
    """
    if frequency <= cutoff_frequency(goal.width, goal.er):
        return math.inf
    omega = _omega(goal, frequency)
    slope = abs(_omega(goal, frequency * (1 + _NUDGE)) - omega) / _NUDGE
    damping = slope / (2 * unloaded_q(frequency, goal.width, stack))
    through = abs(complex(matrix_response(goal.matrix, omega - 1j * damping)[1]))
    return -20 * math.log10(max(through, 1e-30))


def _omega(goal: Goal, frequency: float) -> float:
    """In a row of half-wave cavities, Ω runs as λg·sin(π·λg0/λg) (Levy 1967)."""
    if goal.spec.zeros:
        return float(goal.band.omega(frequency))
    edges = passband_of(goal.spec)
    guided = np.array([guided_wavelength(f, goal.width, goal.er) for f in (*edges, frequency)])
    low, high, own = guided * np.sin(np.pi * goal.guided / guided)
    under, over = goal.band.omega(np.array(edges))
    return float(under + (over - under) * (own - low) / (high - low))


def judged_loss(goal: Goal, stack: Stackup) -> float:
    """The cavities' loss where `max_insertion_loss` is judged: at an edge, or at the peak."""
    if has_half_power_edges(goal.spec):
        return ladder_loss(goal, stack, goal.band.centre)
    return max(ladder_loss(goal, stack, edge) for edge in passband_of(goal.spec))


def feasibility_findings(goal: Goal, stack: Stackup) -> Iterator[Finding]:
    """`spec-feasibility`: the unloaded Q rules out `max_insertion_loss`."""
    allowed = goal.spec.max_insertion_loss
    if allowed is None or _SURELY * (loss := judged_loss(goal, stack)) <= allowed:
        return
    quality = unloaded_q(goal.band.centre, goal.width, stack)
    where = "at the peak" if has_half_power_edges(goal.spec) else "at the band's edge"
    copper = judged_loss(goal, replace(stack, tan_delta=0.0))
    yield Finding(
        "spec-feasibility",
        "warning",
        f"{allowed:g} dB of insertion loss is out of reach on this substrate: an unloaded Q of "
        f"{quality:.0f} gives about {loss:.1f} dB {where}, and the copper alone {copper:.1f} dB; "
        "use a thicker or less lossy laminate, or a wider band",
        loss,
        allowed,
    )
