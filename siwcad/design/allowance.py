"""A design for a fab whose true drill allowance has been found."""

from dataclasses import replace
from typing import Any

from siwcad.design.keys import AnyDesign, fab_limits
from siwcad.design.substrates import stackup_of

_BARRELS = {
    "guide": ("via_diameter",),
    "feed": ("stitch_diameter",),
    "filter": ("diameters", "iris_via_diameter", "slot_via_diameter"),
}


def with_allowance(design: AnyDesign, allowance: float) -> AnyDesign:
    """Each barrel becomes the nearest that the fab can now drill, so the holes' spacing and rings
    stay much as they were, and the listed drills change instead.
    """
    before = fab_limits(design.fab)
    design = design.with_values("fab", drill_oversize=allowance)
    limits = fab_limits(design.fab)

    def restocked(barrel: Any) -> Any:
        if not isinstance(barrel, float):
            return barrel and tuple(map(restocked, barrel))
        least = limits.thinnest_via(stackup_of(design).thickness)
        if before.listed(barrel) >= before.least_pad_hole:  # it must stay one whose size is kept
            least = max(least, limits.stock_diameters_around(before.least_pad_hole + allowance)[1])
        return max(limits.nearest_stock_diameter(barrel), least)

    def drilled(owner: Any) -> Any:
        sections = {}
        for name, keys in _BARRELS.items():
            section = getattr(owner, name)
            sections[name] = replace(section, **{k: restocked(getattr(section, k)) for k in keys})
        return replace(owner, **sections)

    return replace(drilled(design), variants=tuple(map(drilled, design.variants)))
