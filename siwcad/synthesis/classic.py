"""The classic method: closed forms from a spec to every dimension, on one choice of guide."""

from dataclasses import dataclass, replace

from siwcad.core.errors import InputError
from siwcad.design.complete import CompleteDesign, GuidedDesign, passband_of
from siwcad.design.goal import Goal
from siwcad.design.keys import Design
from siwcad.design.substrates import stackup_of, working_er
from siwcad.parts.aims import equivalent_width, goal_of
from siwcad.parts.filters import topology_of
from siwcad.parts.filters.base import Step
from siwcad.physics.guide import SINGLE_MODE_BAND, cutoff_frequency, unloaded_q, width_for_cutoff
from siwcad.physics.obstacles import inverter_reactance
from siwcad.physics.roots import bisect
from siwcad.rules.feasibility import estimated_loss
from siwcad.synthesis.defaults import fill, with_body, with_feed
from siwcad.synthesis.land_matching import with_land

_LARGEST_INVERTER = 0.8  # past this the obstacle is hardly there, and X = K/(1 − K²) runs away
_THIRD_MODE = 3  # times the cutoff: TE30, which even a symmetric coupling excites


@dataclass(frozen=True)
class Draft:
    """A complete design by closed forms."""

    design: CompleteDesign
    working: tuple[Step, ...] = ()
    notes: tuple[str, ...] = ()


def draft(design: GuidedDesign, classic: bool, rough_land: bool = False) -> Draft:
    """Complete a design whose substrate, width, via diameter and pitch are known."""
    topology, width = topology_of(design), equivalent_width(design)
    cutoff = cutoff_frequency(width, working_er(design))
    working = [
        Step("ae", "equivalent width of the guide", (width,), "mm"),
        Step("fc", "TE10 cutoff", (cutoff,), "GHz"),
        Step("λc", "cutoff wavelength in the dielectric", (2 * width,), "mm"),
    ]
    notes: list[str] = []
    design = with_land(with_feed(design, width), cutoff, rough_land)
    if topology.missing_keys(design):
        goal = goal_of(design)
        if goal is None:
            raise _below_cutoff(design, cutoff)
        _refuse_wide_guide(design, cutoff)
        _refuse_wide_band(goal)
        estimate = topology.estimate(design, goal, classic)
        design = fill(fill(design, "filter", **estimate.values), "spec", order=goal.order)
        working += _ladder_working(goal) + estimate.working + _loss_working(goal, design)
        notes += estimate.notes
    return Draft(with_body(design), tuple(working), tuple(notes))


def _ladder_working(goal: Goal) -> list[Step]:
    inverters = goal.inverters()
    steps = [
        Step("λg", "guided wavelength at the band's edges", tuple(goal.edge_wavelengths), "mm"),
        Step("λg0", "their mean", (goal.guided,), "mm"),
        Step("wλ", "ripple band, as a fraction of λg0", (goal.wavelength_fraction,)),
        Step("n", "order", (goal.order,)),
    ]
    if goal.spec.zeros:
        return [
            *steps,
            Step("M", "main line of the coupling matrix", tuple(goal.matrix.diagonal(1))),
        ]
    return [
        *steps,
        Step("g", "prototype values g1 to gn+1", tuple(goal.prototype.g_values()[1:])),
        Step("K", "inverters", tuple(inverters)),
        Step("X", "their shunt reactances", tuple(map(inverter_reactance, inverters))),
    ]


def _loss_working(goal: Goal, design: Design) -> list[Step]:
    stack = stackup_of(design)
    return [
        Step("Qu", "unloaded Q", (unloaded_q(goal.band.centre, goal.width, stack),)),
        Step("IL", "insertion loss that it allows", (estimated_loss(goal, stack),), "dB"),
    ]


def _below_cutoff(design: Design, cutoff: float) -> InputError:
    low = passband_of(design.spec)[0]
    highest = low / SINGLE_MODE_BAND[0]
    return InputError(
        f"spec.passband: {low:g} GHz is below the guide's {cutoff:.4g} GHz cutoff; use a cutoff "
        f"under {highest:.4g} GHz (a width over "
        f"{width_for_cutoff(highest, working_er(design)):.2f} mm), or leave the guide out"
    )


def _refuse_wide_guide(design: Design, cutoff: float) -> None:
    high, guide = passband_of(design.spec)[1], design.guide
    if high < _THIRD_MODE * cutoff:
        return
    key = "standard" if guide.standard else "cutoff" if guide.cutoff else "width"
    raise InputError(
        f"guide.{key}: {high:g} GHz is {high / cutoff:.3g} times the guide's {cutoff:.4g} GHz "
        f"cutoff, so its higher modes would pass every coupling; use a cutoff over "
        f"{high / SINGLE_MODE_BAND[1]:.4g} GHz, or leave the guide out"
    )


def _refuse_wide_band(goal: Goal) -> None:
    if max(goal.inverters()) <= _LARGEST_INVERTER:
        return
    low, high = passband_of(goal.spec)

    def narrowed(share: float) -> tuple[float, float]:
        return (low + high - share * (high - low)) / 2, (low + high + share * (high - low)) / 2

    def excess(share: float) -> float:
        spec = replace(goal.spec, passband=narrowed(share))
        return max(replace(goal, spec=spec).inverters()) - 0.95 * _LARGEST_INVERTER

    edges = ", ".join(f"{edge:.5g}" for edge in narrowed(bisect(excess, 1e-4, 1.0)))
    raise InputError(
        f"spec.passband: the band is too wide for coupled cavities (it needs an inverter of "
        f"{max(goal.inverters()):.2f}, over {_LARGEST_INVERTER:g}); the widest that works at this "
        f"order and ripple is [{edges}]"
    )
