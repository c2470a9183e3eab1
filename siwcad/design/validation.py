"""Checks across a design's keys. Each key's own type and range is checked in `schema`."""

from collections.abc import Callable, Iterator
from typing import Any

from siwcad.core.errors import InputError
from siwcad.core.limits import MAX_BOARD_MM
from siwcad.design.catalogue.connectors import connector
from siwcad.design.catalogue.laminates import laminate
from siwcad.design.catalogue.stackups import Multilayer, multilayer
from siwcad.design.catalogue.waveguides import waveguide_cutoff
from siwcad.design.keys import Design, fab_limits

_SHORTEST_TEST_LINE = 15
_MOST_KIT_LINES = 8
_PREPREG_SPREAD = 0.15  # a measured thickness may differ from the listed one by this much

Problem = tuple[str, str]
"""The key at fault, such as "filter.openings", and the cause with its mend."""
Checks = Callable[[Design], Iterator[Problem]]
"""Finds the problems across a design's keys."""


def section_problems(design: Design) -> Iterator[Problem]:
    """What is missing or contradictory, whatever the filter."""
    yield from _substrate_problems(design)
    yield from looked_up("fab.profile", fab_limits, design.fab)
    if design.guide.standard is not None:
        yield from looked_up("guide.standard", waveguide_cutoff, design.guide.standard)
    if design.feed.connector is not None:
        yield from looked_up("feed.connector", connector, design.feed.connector)
    if design.feed.land == "fixed":
        for key in ("land_width", "land_length", "land_opening"):
            if getattr(design.feed, key) is not None:
                yield f"feed.{key}", 'fixed lands have no such size; remove it, or land = "fixed"'
    if min(design.board.test_lines or (MAX_BOARD_MM,)) < _SHORTEST_TEST_LINE:
        yield (
            "board.test_lines",
            f"leaves no room for connectors; use {_SHORTEST_TEST_LINE} mm or more",
        )
    if counts := design.board.kit_lines:
        if len(set(counts)) < len(counts) or any(count % 1 for count in counts):
            yield "board.kit_lines", "needs different whole numbers, such as [3, 8, 21]"
        elif not 2 <= len(counts) <= _MOST_KIT_LINES:
            yield "board.kit_lines", f"needs 2 to {_MOST_KIT_LINES} lines; or leave it out"
    yield from _spec_problems(design)
    yield from _guide_problems(design)


def looked_up(key: str, look_up: Callable[[Any], object], name: object) -> Iterator[Problem]:
    """The problem with a name that is in no catalogue."""
    try:
        look_up(name)
    except InputError as error:
        yield key, error.problems[0]


def _substrate_problems(design: Design) -> Iterator[Problem]:
    substrate = design.substrate
    if substrate.stackup is not None:
        unknown = list(looked_up("substrate.stackup", multilayer, substrate.stackup))
        yield from unknown or _multilayer_problems(design, multilayer(substrate.stackup))
        return
    if substrate.material is not None:
        yield from looked_up("substrate.material", laminate, substrate.material)
    elif substrate.er is None:
        yield "substrate.er", "missing; give er, or a catalogue material such as RO4003C"
    if substrate.height is None:
        yield "substrate.height", 'missing; give the dielectric thickness, such as "20 mil"'
    elif substrate.core and not 0.7 * substrate.height <= substrate.core <= 1.2 * substrate.height:
        yield "substrate.core", f"is far from the {substrate.height:g} mm height; leave it out"
    if substrate.dielectric == "djordjevic" and not (substrate.frequency or substrate.material):
        yield "substrate.frequency", "missing; djordjevic needs the frequency at which er holds"


def _multilayer_problems(design: Design, stack: Multilayer) -> Iterator[Problem]:
    substrate, height = design.substrate, stack.plies[0].height
    if substrate.material is not None:
        unknown = list(looked_up("substrate.material", laminate, substrate.material))
        if unknown or laminate(substrate.material).name != stack.material:
            yield "substrate.material", f"{stack.name} is made of {stack.material}; leave it out"
    for key in ("height", "core"):
        if abs((getattr(substrate, key) or height) / height - 1) > _PREPREG_SPREAD:
            yield (
                f"substrate.{key}",
                f"the top dielectric of {stack.name} is {height:g} mm; leave it out",
            )
    if any(value for key, value in vars(design.filter).items() if key.startswith("slot_")):
        yield "substrate.stackup", "slots in the ground would leak into the core; use two layers"


def _spec_problems(design: Design) -> Iterator[Problem]:
    spec = design.spec
    if spec.ripple is not None and spec.return_loss is not None:
        yield "spec.ripple", "ripple and return_loss say the same thing twice; keep one"
    if spec.passband is None:
        if spec != type(spec)():
            yield (
                "spec.passband",
                "missing; give its two edges, such as [9.75, 10.25], or centre and bandwidth",
            )
        return
    if len(spec.passband) != 2 or spec.passband[0] == spec.passband[1]:
        yield "spec.passband", "needs two different frequencies, such as [9.75, 10.25]"
        return
    low, high = sorted(spec.passband)
    if spec.passband[0] > spec.passband[1]:
        yield "spec.passband", f"the edges are reversed; write [{low:g}, {high:g}]"
    tuned = spec.tuned_band
    if tuned is not None and (len(tuned) != 2 or tuned[0] > low or tuned[1] < high):
        yield "spec.tuned_band", "is not two edges around the passband; remove it, and retune"
    for stop in spec.reject:
        if stop.far is not None and stop.span[0] <= high and stop.span[1] >= low:
            cause = f"the stop band {stop.where} reaches into the passband"
            yield "spec.reject", f"{cause}; keep it below {low:g} or above {high:g}"
    stops = [("spec.reject", stop.at) for stop in spec.reject if stop.far is None]
    for key, at in stops + [("spec.zeros", zero) for zero in spec.zeros or ()]:
        if low <= at <= high:
            yield key, f"{at:g} GHz is inside the passband; move it below {low:g} or above {high:g}"


def _guide_problems(design: Design) -> Iterator[Problem]:
    guide, feed = design.guide, design.feed
    if guide.cutoff is not None and guide.standard is not None:
        yield "guide.cutoff", "cutoff and standard both set the width; keep one"
    if not (guide.width or guide.cutoff or guide.standard or design.spec.passband):
        yield "guide.width", "missing; give width, cutoff or standard, or a passband in [spec]"
    if guide.width and guide.via_diameter and guide.via_diameter >= guide.width / 2:
        yield (
            "guide.via_diameter",
            f"{guide.via_diameter:g} mm vias close a {guide.width:g} mm guide; check the unit, "
            f"and keep them under {guide.width / 8:.3g} mm",
        )
    if guide.width and guide.body_width and guide.body_width < guide.width:
        yield (
            "guide.body_width",
            f"{guide.body_width:g} mm does not cover via rows {guide.width:g} mm apart; widen it, "
            "or leave it out",
        )
    if guide.width and feed.via_spacing and not guide.width / 2 <= feed.via_spacing <= guide.width:
        yield (
            "feed.via_spacing",
            f"must be {guide.width / 2:g} to {guide.width:g} mm; or leave it out",
        )
    for key in ("width", "taper_width"):
        strip = getattr(feed, key)
        if strip and guide.body_width and strip > guide.body_width:
            yield f"feed.{key}", f"is wider than the body; make it under {guide.body_width:g} mm"
    body = guide.body_length or sum(design.filter.cavities or ())
    length = body + 2 * ((feed.length or 0) + (feed.taper_length or 0))
    if length > MAX_BOARD_MM:
        yield (
            "guide.body_length",
            f"the board would be {length:g} mm long, past the limit of {MAX_BOARD_MM:g} mm; "
            "check the units, or shorten it",
        )
