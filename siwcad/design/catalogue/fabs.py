"""Fab profiles: what each fab can make, how it drills, and which boards it sells."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

from siwcad.core.errors import InputError, suggest
from siwcad.design.catalogue.entries import DATA, load_data, squeeze
from siwcad.design.catalogue.laminates import laminate, lengths

DRILL_ERROR = 0.05  # mm: one step of a drill, by which an allowance is easily wrong
_STITCH_DIAMETER = 0.45  # mm: small enough to wick little solder


@dataclass(frozen=True)
class Offer:
    """One laminate as a fab sells it. Lengths in mm.

    `heights` are what a design states, `ordered_as` the same boards on the order form, and `cores`
    their dielectrics where the fab's stack-up is known. `finishes` start with the least lossy.
    """

    material: str
    heights: tuple[float, ...]
    ordered_as: tuple[float, ...]
    cores: dict[float, tuple[float, float]]
    """By height: the core's thickness and its Dk."""
    coppers: tuple[float, ...]
    finishes: tuple[str, ...]
    by_quote: bool


@dataclass(frozen=True)
class FabLimits:
    """A fab profile with the design's overrides applied. Lengths in mm; tolerances are ±.

    `generic.toml` says what each field means.
    """

    name: str
    title: str
    source: str
    min_drill: float
    drill_step: float
    hole_spacing: float
    pad_spacing: float
    annular_ring: float
    track_width: float
    copper_spacing: float
    edge_clearance: float
    aspect_ratio: float
    hole_type: Literal["via", "pad"]
    drill_oversize: float
    oversize_uncertainty: float
    oversize_source: str
    least_pad_hole: float
    hole_tolerance: float
    position_tolerance: float
    etch_tolerance: float
    sells: tuple[Offer, ...]

    def listed(self, barrel: float) -> float:
        """The finished size that a drill file must list for the fab to drill this barrel."""
        return round(barrel - self.drill_oversize, 6)

    def stock_diameters_around(self, diameter: float) -> tuple[float, float]:
        """The barrel diameters that stock drills give, next below and next above `diameter`."""
        step = self.drill_step or 1e-3
        least = math.ceil(self.min_drill / step - 1e-6)
        steps = (diameter - self.drill_oversize) / step
        below, above = max(math.floor(steps + 1e-6), least), max(math.ceil(steps - 1e-6), least)
        return (
            round(below * step + self.drill_oversize, 6),
            round(above * step + self.drill_oversize, 6),
        )

    def thinnest_via(self, thickness: float) -> float:
        """The thinnest stock barrel that the fab can plate through a board this thick."""
        listed = thickness / self.aspect_ratio
        return self.stock_diameters_around(listed + self.drill_oversize)[1]

    def nearest_stock_diameter(self, diameter: float) -> float:
        """The barrel diameter nearest to `diameter` that a stock drill gives."""
        return min(self.stock_diameters_around(diameter), key=lambda stock: abs(stock - diameter))

    def stitch_diameter(self, thickness: float) -> float:
        """The barrel for the vias in a connector's lands."""
        return max(self.nearest_stock_diameter(_STITCH_DIAMETER), self.thinnest_via(thickness))

    def offer(self, material: str | None) -> Offer | None:
        """How the fab sells a catalogue laminate, if it does."""
        name = None if material is None else laminate(material).name
        return next((offer for offer in self.sells if offer.material == name), None)

    def overridden(self, overrides: dict[str, Any]) -> "FabLimits":
        """With a design's own limits."""
        if "drill_oversize" in overrides:
            stated = {"oversize_source": "stated in the design", "oversize_uncertainty": 0.0}
            overrides = {**stated, "least_pad_hole": 0.0, **overrides}
        return replace(self, **overrides)


@cache
def fab_profiles() -> tuple[str, ...]:
    """The names of the fab profiles."""
    return tuple(sorted(path.stem for path in (DATA / "fabs").glob("*.toml")))


@cache
def fab_profile(spelling: str) -> FabLimits:
    """The named profile, with `generic` under it."""
    name = next((name for name in fab_profiles() if squeeze(name) == squeeze(spelling)), None)
    if name is None:
        raise InputError(f"unknown fab {spelling!r}; {suggest(spelling, fab_profiles())}")
    values = load_data("fabs/generic.toml") | load_data(f"fabs/{name}.toml")
    sells = tuple(
        _offer(material, entry)
        for entry in values.pop("sells", ())
        for material in entry["materials"]
    )
    return FabLimits(name=name, sells=sells, **values)


def _offer(material: str, entry: dict[str, Any]) -> Offer:
    heights = lengths(entry.get("heights", ())) or laminate(material).thicknesses
    return Offer(
        material=material,
        heights=heights,
        ordered_as=lengths(entry.get("ordered_as", ())) or heights,
        cores={each["height"]: (each["core"], each["er"]) for each in entry.get("cores", ())},
        coppers=tuple(entry["coppers"]),
        finishes=tuple(entry["finishes"]),
        by_quote=entry.get("by_quote", False),
    )


def allowance_remark(limits: FabLimits) -> str:
    """The words with which siwcad's own files say what they assume."""
    return (
        f"Finished sizes, to be drilled {limits.drill_oversize:g} mm over (profile {limits.name})"
    )


def remarked(text: str) -> tuple[float | None, str | None]:
    """The allowance and the fab's profile, in a file that holds that remark."""
    pattern = r"Finished sizes, to be drilled (\d+(?:\.\d+)?) mm over(?: \(profile ([\w-]+)\))?"
    if not (found := re.search(pattern, text)):
        return None, None
    with suppress(InputError):
        return float(found[1]), fab_profile(found[2] or "").name
    return float(found[1]), None
