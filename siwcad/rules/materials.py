"""Whether the stack-up that was designed for is one that will arrive."""

from collections.abc import Iterator

from siwcad.core.findings import Finding
from siwcad.design.catalogue.fabs import FabLimits, Offer
from siwcad.design.catalogue.laminates import laminate
from siwcad.design.catalogue.stackups import multilayer
from siwcad.design.catalogue.stock import same_thickness, sheet
from siwcad.physics.materials import Stackup

_LEAST_ER_REACH = 0.03  # a fitted εr may differ by this much from a tight data sheet
_SAME_COPPER = 0.1


def laminate_findings(stack: Stackup) -> Iterator[Finding]:
    """`laminate`: the εr in use is the named material's."""
    if stack.material is None or _could_be(stack, stack.material):
        return
    entry = laminate(stack.material)
    listed = entry.er_at(stack.height)
    yield Finding(
        "laminate",
        "warning",
        f"the design is for an εr of {stack.er:g}, but {entry.name} has {listed:g}, so a board "
        f"of it would be {100 * abs((stack.er / listed) ** 0.5 - 1):.1f} % off in frequency; leave "
        "er and tan_delta out and tune again, or name the material that has this εr",
        stack.er,
        listed,
    )


def _could_be(stack: Stackup, material: str) -> bool:
    entry = laminate(material)
    listed = entry.er_at(stack.height)
    return abs(stack.er - listed) <= max(entry.dk_tolerance or 0, _LEAST_ER_REACH * listed) + 1e-9


def sold_height(stack: Stackup, offer: Offer, limits: FabLimits) -> float | None:
    """The one of the offer's heights that has this dielectric."""
    cores = {sheet(offer.material, height, limits.name).core: height for height in offer.heights}
    return cores.get(same_thickness(stack.height, cores) or 0.0)


def nearest_copper(stack: Stackup, offer: Offer) -> float:
    """Of the offer's finished coppers."""
    return min(offer.coppers, key=lambda copper: abs(copper - stack.copper))


def stackup_findings(stack: Stackup, limits: FabLimits) -> Iterator[Finding]:
    """`stack-up`: the profile's fab sells this laminate, thickness and copper."""
    if unsold := [each.split("; ") for each in _unsold(stack, limits)]:
        causes, mends = (", and ".join(part) for part in zip(*unsold, strict=True))
        yield Finding("stack-up", "warning", f"{causes}; {mends}")


def _unsold(stack: Stackup, limits: FabLimits) -> Iterator[str]:
    service, offer = f"the {limits.name} service", limits.offer(stack.material)
    if stack.multilayer is not None:
        listed = multilayer(stack.multilayer)
        if listed.profile != limits.name:
            yield f'{service} does not sell {listed.name}; make fab.profile "{listed.profile}"'
        if abs(stack.copper / listed.copper - 1) > _SAME_COPPER:
            yield f"{listed.name} has {1e3 * listed.copper:g} µm of copper; leave copper out"
        return
    names = [each.material for each in limits.sells]
    if offer is None:
        if names and (stack.material or not any(_could_be(stack, name) for name in names)):
            wanted = stack.material or f"laminate with an εr of {stack.er:g}"
            yield f"{service} sells no {wanted}; use {' or '.join(names)}, or another fab.profile"
        return
    if sold_height(stack, offer, limits) is None:
        heights = " or ".join(f"{height:g}" for height in offer.heights)
        yield f"{service} has no {stack.height:g} mm {offer.material}; make height {heights} mm"
    if abs(stack.copper / (copper := nearest_copper(stack, offer)) - 1) > _SAME_COPPER:
        yield (
            f"{service} does not finish copper at {1e3 * stack.copper:g} µm; "
            f'make copper "{1e3 * copper:g} um"'
        )
