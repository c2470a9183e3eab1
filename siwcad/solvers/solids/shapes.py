"""The pieces of a solid model. Lengths are in mm, and z = 0 is the top of the ground plane."""

from dataclasses import dataclass
from typing import NamedTuple

from shapely import Polygon

from siwcad.layout.vias import Point

HEIGHT, COPPER, GROUND_COPPER = "sub_h", "copper_t", "ground_t"
LAMINATE, FOIL, BARREL, METAL, BORE, VOID = "laminate", "foil", "barrel", "metal", "ptfe", "void"
"""Materials. METAL is perfect, and VOID is that of a tool which is gone once it has cut."""
VIAS = "vias"
"""The name of the one solid that all the vias make."""


@dataclass(frozen=True)
class Length:
    """Whole multiples of the model's variables, and `mm` more, so that it follows them."""

    terms: tuple[tuple[str, int], ...] = ()
    mm: float = 0.0

    @classmethod
    def of(cls, variable: str) -> "Length":
        """Just that variable."""
        return cls(((variable, 1),))

    def __add__(self, other: "Length | float") -> "Length":
        if not isinstance(other, Length):
            return Length(self.terms, self.mm + other)
        terms = dict(self.terms)
        for name, count in other.terms:
            terms[name] = terms.get(name, 0) + count
        return Length(tuple(term for term in terms.items() if term[1]), self.mm + other.mm)

    def __neg__(self) -> "Length":
        return Length(tuple((name, -count) for name, count in self.terms), -self.mm)

    def __sub__(self, other: "Length | float") -> "Length":
        return self + -other


ZERO, SURFACE = Length(), Length.of(HEIGHT)
COPPER_TOP = SURFACE + Length.of(COPPER)


class Prism(NamedTuple):
    """A polygon, which may have holes, raised along z."""

    name: str
    material: str
    bottom: Length
    top: Length
    plan: Polygon


class Rod(NamedTuple):
    """A cylinder from (x, y, z), the way in which its `axis` rises: "x", "y" or "z"."""

    name: str
    material: str
    axis: str
    x: float
    y: float
    z: Length
    length: Length
    diameter: float


class Cut(NamedTuple):
    """`tool` is taken out of each of the `blanks`, and is `kept` or not."""

    blanks: tuple[str, ...]
    tool: str
    kept: bool


class WavePort(NamedTuple):
    """An upright rectangle from `right` to `left`, as seen along its `heading`.

    Its rim is a perfect conductor. It lies on the air's outer face, or else on the metal solid
    `cap`. The voltage is taken at `centre`, from `ground` to `signal`, and the reference plane
    lies `shift` ahead.
    """

    right: Point
    left: Point
    bottom: Length
    top: Length
    heading: Point
    centre: Point
    ground: Length
    signal: Length
    z0: float
    shift: float = 0.0
    cap: str | None = None
