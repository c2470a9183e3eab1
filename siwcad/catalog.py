"""Laminates, fab profiles and standard waveguides, read from the data files."""

import math
import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from siwcad.design import Fab
from siwcad.errors import InputError, suggest
from siwcad.physics.constants import SPEED_OF_LIGHT
from siwcad.units import LENGTH, parse_quantity

DATA = Path(__file__).parent / "data"
_MAKERS_WORDS = re.compile(r"^(rogers|taconic)?(rt)?(duroid)?(ro(?=\d))?")


@dataclass(frozen=True)
class Laminate:
    """A catalogue entry. `er` is the design Dk, or the process Dk where the maker gives none."""

    name: str
    er: float
    process_dk: float
    dk_tolerance: float | None
    tan_delta: float
    frequency: float
    thicknesses: tuple[float, ...]
    source: str
    aliases: tuple[str, ...]


@dataclass(frozen=True)
class FabLimits:
    """A fab profile with the design's overrides applied. Lengths in mm; tolerances are ±."""

    name: str
    source: str
    min_drill: float
    drill_step: float
    hole_spacing: float
    annular_ring: float
    track_width: float
    copper_spacing: float
    edge_clearance: float
    aspect_ratio: float
    drill_oversize: float
    hole_tolerance: float
    position_tolerance: float
    etch_tolerance: float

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


@dataclass(frozen=True)
class Connector:
    """An edge-launch SMA's lands, in mm. Lengths run along the line from the board's edge."""

    name: str
    signal_length: float
    signal_width: float
    ground_length: float
    ground_width: float
    ground_offset: float
    body_width: float
    signal_inset: float = 0.0


def squeeze(name: str) -> str:
    """A name without its case, spaces and punctuation, so that any spelling matches."""
    return "".join(letter for letter in name.casefold() if letter.isalnum())


@cache
def load_data(relative_path: str) -> dict[str, Any]:
    """One of the package's TOML data files."""
    return tomllib.loads((DATA / relative_path).read_text(encoding="utf-8"))


@cache
def laminates() -> tuple[Laminate, ...]:
    """Every laminate in the catalogue."""
    return tuple(
        Laminate(
            name=name,
            er=entry.get("design_dk", entry["process_dk"]),
            process_dk=entry["process_dk"],
            dk_tolerance=entry.get("dk_tolerance"),
            tan_delta=entry["tan_delta"],
            frequency=entry["frequency"],
            thicknesses=tuple(parse_quantity(text, LENGTH) for text in entry["thicknesses"]),
            source=entry["source"],
            aliases=tuple(entry.get("aliases", ())),
        )
        for name, entry in load_data("laminates.toml").items()
    )


def laminate(name: str) -> Laminate:
    """The laminate of that name, however it is spelt."""

    def bare(spelling: str) -> str:
        return _MAKERS_WORDS.sub("", squeeze(spelling))

    for entry in laminates():
        if bare(name) in map(bare, (entry.name, *entry.aliases)):
            return entry
    mend = suggest(name, (entry.name for entry in laminates()))
    raise InputError(f"unknown laminate {name!r}; {mend} (or leave it out: give er and tan_delta)")


def fab_profiles() -> list[str]:
    """The names of the fab profiles."""
    return sorted(path.stem for path in (DATA / "fabs").glob("*.toml"))


@cache
def fab_limits(fab: Fab) -> FabLimits:
    """The limits in force: `generic`, under the named profile, under the design's own keys."""
    name = squeeze(fab.profile)
    if name not in fab_profiles():
        raise InputError(f"unknown fab {fab.profile!r}; {suggest(fab.profile, fab_profiles())}")
    own = {key: value for key, value in vars(fab).items() if value is not None and key != "profile"}
    values = load_data("fabs/generic.toml") | load_data(f"fabs/{name}.toml") | own
    return FabLimits(name=name, **values)


def connector(name: str) -> Connector:
    """The connector with this part number, with or without its maker."""
    parts = load_data("connectors.toml")
    for part, lands in parts.items():
        if squeeze(name) in (squeeze(part), squeeze(part.split(" ", 1)[1])):
            return Connector(part, **lands)
    raise InputError(f"unknown connector {name!r}; {suggest(name, parts)}")


def waveguide_cutoff(standard: str) -> float:
    """TE10 cutoff in GHz of a waveguide such as "WR-90"."""
    guides = load_data("waveguides.toml")
    for name, inches in guides.items():
        if squeeze(name) == squeeze(standard):
            return float(SPEED_OF_LIGHT / (2 * 25.4 * inches))
    raise InputError(f"unknown waveguide {standard!r}; {suggest(standard, guides)}")
