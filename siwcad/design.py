"""The design: what a file says about a board. `None` is a value still to be synthesized.

Each key is declared here once, with its unit, symbols and meaning. Readers, writers, tables and
the reference page all take them from `parameters`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, TypeVar

from siwcad.errors import InputError
from siwcad.limits import MAX_BOARD_MM, MAX_FREQUENCY_GHZ, MAX_ORDER
from siwcad.units import COPPER, FREQUENCY, IMPEDANCE, LENGTH, LEVEL, RATIO, Quantity

FORMAT_VERSION = 1

_T = TypeVar("_T")
Kind = Literal["number", "numbers", "integer", "text", "flag", "rejections"]


@dataclass(frozen=True)
class Parameter:
    """The declaration of one key. A list's symbol takes a number from 1: L1, L2 and so on."""

    meaning: str
    kind: Kind = "number"
    quantity: Quantity = RATIO
    symbols: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    low: float = 0.0
    high: float = MAX_BOARD_MM


def _key(
    meaning: str, quantity: Quantity = RATIO, *symbols: str, default: Any = None, **more: Any
) -> Any:
    if quantity is FREQUENCY:
        more = {"low": 1e-3, "high": MAX_FREQUENCY_GHZ, **more}
    elif quantity is LENGTH:
        more = {"low": 1e-3, **more}
    parameter = Parameter(meaning, quantity=quantity, symbols=symbols, **more)
    return field(default=default, metadata={"parameter": parameter})


def _choice(meaning: str, *choices: str, default: str | None = None) -> Any:
    return _key(meaning, kind="text", choices=choices, default=default)


def _lengths(meaning: str, symbol: str, **more: Any) -> Any:
    return _key(meaning, LENGTH, symbol, kind="numbers", **more)


@dataclass(frozen=True, kw_only=True)
class Substrate:
    """The laminate and its copper."""

    material: str | None = _choice("catalogue name; gives er and tan_delta unless they are stated")
    er: float | None = _key("relative permittivity (the design Dk)", RATIO, "εr", low=1, high=200)
    tan_delta: float | None = _key("dielectric loss tangent", RATIO, "tan δ", high=0.5)
    height: float | None = _key("dielectric thickness", LENGTH, "h", high=50)
    copper: float | None = _key("copper thickness", COPPER, "t", high=0.3)
    roughness: float = _key("rms roughness of the copper", LENGTH, default=0.0, low=0, high=0.05)
    dielectric: str = _choice(
        "how er and tan_delta vary with frequency", "constant", "djordjevic", default="constant"
    )
    frequency: float | None = _key("where er and tan_delta hold, for djordjevic", FREQUENCY)

    @property
    def thickness(self) -> float:
        """The dielectric and both coppers, once they are known."""
        return known(self.height) + 2 * known(self.copper)


@dataclass(frozen=True, kw_only=True)
class Guide:
    """The two via rows and the copper over them."""

    width: float | None = _key("between the centres of the two via rows", LENGTH, "a", "a_eff")
    cutoff: float | None = _key("TE10 cutoff, instead of width", FREQUENCY, "fc")
    standard: str | None = _choice("waveguide whose cutoff to take, instead of width")
    via_diameter: float | None = _key("outside of the via barrel", LENGTH, "d")
    via_pitch: float | None = _key("largest centre spacing of wall vias", LENGTH, "p")
    body_width: float | None = _key("width of the guide's top copper", LENGTH, "w3")
    body_length: float | None = _key("length of the guide's top copper", LENGTH, "l3")


@dataclass(frozen=True, kw_only=True)
class Feed:
    """The microstrip line and the linear taper at each end."""

    z0: float = _key("port impedance", IMPEDANCE, "Z0", default=50.0, low=5, high=250)
    width: float | None = _key("width of the microstrip line", LENGTH, "w1")
    length: float | None = _key("length of the microstrip line", LENGTH, "l1")
    taper_width: float | None = _key("width of the taper at the guide", LENGTH, "w2")
    taper_length: float | None = _key("length of the taper", LENGTH, "l2")
    connector: str | None = _choice("edge-launch SMA part whose lands to draw")


@dataclass(frozen=True, kw_only=True)
class Filter:
    """What stands inside the guide. Each topology reads some of these keys."""

    topology: str | None = _choice("kind of filter")
    cavities: tuple[float, ...] | None = _lengths(
        "cavity length between centre planes; diameter of a circular cavity", "L"
    )
    openings: tuple[float, ...] | None = _lengths("opening of an iris or window", "d")
    opening_reference: str | None = _choice(
        "whether openings run between via centres (if absent) or edges", "centre", "edge"
    )
    diameters: tuple[float, ...] | None = _lengths("post diameter", "dp")
    offsets: tuple[float, ...] | None = _lengths(
        "a post's distance from the axis; a side window's from the cross wall",
        "s",
        low=-MAX_BOARD_MM,
    )
    cross_opening: float | None = _key("window from the first cavity to the last", LENGTH, "dx")
    bypass_opening: float | None = _key("window from cavity 3 to the output guide", LENGTH, "dout")
    upper_width: float | None = _key("width of the upper row of cavities", LENGTH, "au")
    slot_length: float | None = _key("extent of each coupling slot along the guide", LENGTH, "ls")
    slot_span: float | None = _key("extent of each coupling slot across the guide", LENGTH, "bs")
    slot_width: float | None = _key("width of the gap etched for each slot", LENGTH, "ws")


@dataclass(frozen=True)
class Rejection:
    """At `at` GHz the filter must attenuate by `db` or more."""

    at: float
    db: float


@dataclass(frozen=True, kw_only=True)
class Spec:
    """The response that is asked for."""

    passband: tuple[float, ...] | None = _key("passband edge", FREQUENCY, "f", kind="numbers")
    edges: str | None = _choice("what the passband's edges mean", "ripple", "3dB")
    response: str = _choice(
        "shape of the passband", "chebyshev", "butterworth", default="chebyshev"
    )
    ripple: float | None = _key("passband ripple", LEVEL, low=1e-5, high=3)
    return_loss: float | None = _key(
        "passband return loss, instead of ripple", LEVEL, low=3, high=56
    )
    order: int | None = _key("number of cavities", kind="integer", low=1, high=MAX_ORDER)
    reject: tuple[Rejection, ...] = _key("least attenuation", kind="rejections", default=())
    max_insertion_loss: float | None = _key(
        "most loss in the passband; with 3dB edges, at its peak", LEVEL, high=100
    )
    min_return_loss: float | None = _key("least return loss in the passband", LEVEL, high=100)
    zeros: tuple[float, ...] | None = _key("transmission zero", FREQUENCY, "fz", kind="numbers")


def _limit(meaning: str, low: float = 0.0) -> Any:
    return _key(meaning, LENGTH, low=low, high=20)


@dataclass(frozen=True, kw_only=True)
class Fab:
    """The fab's profile, and any single limit that overrides it."""

    profile: str = _choice("fab whose limits apply", default="generic")
    min_drill: float | None = _limit("smallest hole", low=1e-3)
    drill_step: float | None = _limit("step between stock drills; 0 for any size")
    hole_spacing: float | None = _limit("least gap between the edges of two holes")
    annular_ring: float | None = _limit("least copper around a via")
    track_width: float | None = _limit("narrowest copper")
    copper_spacing: float | None = _limit("narrowest gap in copper")
    edge_clearance: float | None = _limit("least gap from copper to a routed edge")
    aspect_ratio: float | None = _key("largest board thickness over hole size", low=0.1, high=1000)
    drill_oversize: float | None = _limit("how much wider than listed the fab drills")


@dataclass(frozen=True, kw_only=True)
class Board:
    """What the board carries beside the circuit."""

    solder_mask: str = _choice("solder mask over the RF copper", "bare", "covered", default="bare")
    mounting_holes: float | None = _key("diameter of four non-plated holes", LENGTH, high=20)
    silkscreen: bool | None = _key(
        "print the name clear of RF copper; if absent, only where there is room", kind="flag"
    )
    test_lines: tuple[float, ...] | None = _lengths("length of a plain microstrip test line", "lt")


@dataclass(frozen=True, kw_only=True)
class Design:
    """A spec, a full dimension table, or anything between. Units are mm, GHz, ohm and dB."""

    name: str = "siw"
    substrate: Substrate = Substrate()
    guide: Guide = Guide()
    feed: Feed = Feed()
    filter: Filter = Filter()
    spec: Spec = Spec()
    fab: Fab = Fab()
    board: Board = Board()

    def with_values(self, section: str, **values: Any) -> "Design":
        """A copy with some keys of one section changed."""
        changed: dict[str, Any] = {section: replace(getattr(self, section), **values)}
        return replace(self, **changed)


SECTIONS: dict[str, Any] = {
    item.name: type(item.default) for item in fields(Design) if item.name != "name"
}


def parameters(section: str) -> dict[str, Parameter]:
    """The declared keys of a section, in order."""
    return {item.name: item.metadata["parameter"] for item in fields(SECTIONS[section])}


def stated_values(design: Design) -> Iterator[tuple[str, str, Parameter, Any]]:
    """Section, key, declaration and value of every key that is not at its default."""
    for section in SECTIONS:
        for item in fields(SECTIONS[section]):
            value = getattr(getattr(design, section), item.name)
            if value != item.default:
                yield section, item.name, item.metadata["parameter"], value


def known(value: _T | None) -> _T:
    """A value that synthesis has already filled in."""
    if value is None:
        raise InputError("the design is incomplete: pass it through synthesize() first")
    return value
