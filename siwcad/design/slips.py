"""Values that are within their limits, yet only make sense in another unit."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from siwcad.core.errors import InputError
from siwcad.core.units import FREQUENCY, LENGTH, Quantity, likely_unit
from siwcad.design.catalogue.laminates import laminate
from siwcad.design.catalogue.stock import same_thickness
from siwcad.design.keys import Design, fab_limits
from siwcad.physics.constants import SPEED_OF_LIGHT
from siwcad.physics.microstrip import width_for_impedance

_BOARDS = (0.1, 3.3)  # mm: the thicknesses in which laminates are sold
_THICKEST = 5.0  # mm
_HIGHEST = 300.0  # GHz; the same number of MHz is about the lowest that a board can hold
_DRILLS_ACROSS = 4  # no guide is narrower than this many of the fab's smallest holes
_FAR = 8  # times off its usual size; the nearest slip, of inches for mm, is 25
_WORDS = {"in": "inches", "m": "metres", "mil": "mils", "um": "microns"}

Slip = tuple[str, str]
"""The key, and the cause with the unit that was probably meant."""


def unit_slips(design: Design) -> list[Slip]:
    """The slips that no board can be made with. Each one named is the root of any others."""
    with suppress(InputError):  # an unknown laminate or fab is named elsewhere
        material = design.substrate.material
        er = design.substrate.er or (laminate(material).er if material else None)
        if er is not None:
            frequencies = list(_frequency_slips(design, er))
            wavelength = None if frequencies else _wavelength(design, er)
            return [
                *frequencies,
                *_height_slips(design, er, wavelength),
                *(_guide_slips(design, wavelength) if wavelength else ()),
            ]
    return []


def slip_notes(design: Design) -> list[str]:
    """The slips that a design was opened with, as notes."""
    slips, height = dict(unit_slips(design)), design.substrate.height
    if height and not _BOARDS[0] * 0.7 < height < _THICKEST and not design.substrate.stackup:
        cause = f"{height:g} mm is unusual for a board"
        for key, words in _slip("substrate.height", height, LENGTH, cause, _is_board):
            slips.setdefault(key, words)
    return [f"{key}: {cause}" for key, cause in slips.items()]


def _slip(
    key: str, number: float, quantity: Quantity, cause: str, fits: Callable[[float], bool]
) -> Iterator[Slip]:
    if unit := likely_unit(number, quantity, fits):
        yield key, f'{cause}; if you meant {_WORDS.get(unit, unit)}, write "{number:g} {unit}"'


def _is_board(height: float) -> bool:
    return _BOARDS[0] <= height <= _BOARDS[1]


def _wavelength(design: Design, er: float) -> float | None:
    """In the dielectric, at the passband or else where a guide of that cutoff works."""
    band, cutoff = design.spec.passband, design.guide.cutoff
    frequency = sum(band) / len(band) if band else cutoff and 1.5 * cutoff
    return SPEED_OF_LIGHT / frequency / er**0.5 if frequency else None


def _frequency_slips(design: Design, er: float) -> Iterator[Slip]:
    band, guide, drill = design.spec.passband, design.guide, fab_limits(design.fab).min_drill

    def cause_of(frequency: float) -> str | None:
        half_wave = SPEED_OF_LIGHT / frequency / er**0.5 / 2
        if guide.width and guide.width > _FAR**2 * half_wave:
            return (
                f"is {guide.width / half_wave:.0f} times the cutoff of a {guide.width:g} mm guide"
            )
        if frequency >= _HIGHEST and half_wave < _DRILLS_ACROSS * drill:
            return f"needs a guide about {half_wave:.1g} mm wide, which the fab cannot drill"
        return None

    if band and len(band) == 2 and min(band) >= _HIGHEST and (cause := cause_of(band[0])):
        words = f"{band[0]:g} to {band[1]:g}"
        yield "spec.passband", f'{words} GHz {cause}; if you meant MHz, write "{words} MHz"'
        return
    if guide.cutoff and guide.cutoff >= _HIGHEST and (cause := cause_of(guide.cutoff)):
        cause = f"{guide.cutoff:g} GHz {cause}"
        yield from _slip("guide.cutoff", guide.cutoff, FREQUENCY, cause, lambda _: True)
    for zero in design.spec.zeros or ():
        if band and zero > _FAR**2 * max(band):
            cause = f"{zero:g} GHz is nowhere near the passband"
            yield from _slip("spec.zeros", zero, FREQUENCY, cause, lambda _: True)


def _height_slips(design: Design, er: float, wavelength: float | None) -> Iterator[Slip]:
    substrate, height = design.substrate, design.substrate.height
    if height is None or substrate.stackup or _is_board(height):
        return
    sold = laminate(substrate.material).thicknesses if substrate.material else ()
    track, causes = fab_limits(design.fab).track_width, []
    if wavelength and height > max(wavelength / 4, _BOARDS[1]):
        causes.append(f"{height:g} mm is {height / wavelength:.2g} wavelengths thick")
    if sold and not min(sold) / 2 <= height < max(2 * max(sold), _THICKEST):
        causes.append(f"{substrate.material} is {min(sold):g} to {max(sold):g} mm, not {height:g}")
    if height < _BOARDS[0] and design.feed.width is None:
        strip = width_for_impedance(design.feed.z0, height, 0.0, er)
        if strip < track:
            causes.append(f"on {height:g} mm the feed would be narrower than the fab can etch")
    for cause in causes[-1:]:
        stocked = _slip(
            "substrate.height", height, LENGTH, cause, lambda n: bool(same_thickness(n, sold))
        )
        yield from list(stocked) or _slip("substrate.height", height, LENGTH, cause, _is_board)


def _guide_slips(design: Design, wavelength: float) -> Iterator[Slip]:
    """Each size against its usual share of a wavelength."""
    guide, drill = design.guide, fab_limits(design.fab).min_drill
    for key, size, low, high in (
        ("width", guide.width, 0.5, 1.2),
        ("via_diameter", guide.via_diameter, 0.005, 0.12),
        ("via_pitch", guide.via_pitch, 0.01, 0.25),
    ):
        least, most = low * wavelength, high * wavelength
        if size is None:
            continue
        if size > _FAR * most / 2 or size < (least / _FAR if key == "width" else drill / 3):
            cause = f"{size:g} mm is far {'over' if size > most else 'under'} what this band needs"
            yield from _slip(f"guide.{key}", size, LENGTH, cause, _between(least, most))


def _between(low: float, high: float) -> Callable[[float], bool]:
    return lambda number: low <= number <= high
