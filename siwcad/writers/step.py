"""STEP (AP214) in mm: an assembly with a part for each layer, and one for the vias.

Every solid is a face of lines and true arcs, raised along z. z = 0 is the top of the ground plane
under the circuit. The vias are solid, and reach from the lowest copper to the highest.
"""

from collections.abc import Iterator
from typing import NamedTuple

import shapely

from siwcad._version import __version__
from siwcad.layout.arcs import Edge, Face, drilled, settled
from siwcad.layout.model import Layout
from siwcad.solvers.solids.cleaning import cleaned

_COPPER, _LAMINATE = "0.85,0.55,0.25", "0.35,0.6,0.4"
# The entities that every file has, whose numbers the rest refer to.
_HEAD = """ISO-10303-21;
HEADER;
FILE_DESCRIPTION(('{stem}'),'2;1');
FILE_NAME('{stem}.step','2000-01-01T00:00:00',(''),(''),'siwcad {version}','siwcad','');
FILE_SCHEMA(('AUTOMOTIVE_DESIGN {{ 1 0 10303 214 1 1 1 1 }}'));
ENDSEC;
DATA;
#1=APPLICATION_CONTEXT('core data for automotive mechanical design processes');
#2=APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,#1);
#3=PRODUCT_CONTEXT('',#1,'mechanical');
#4=PRODUCT_DEFINITION_CONTEXT('part definition',#1,'design');
#5=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.));
#6=(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.));
#7=(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT());
#8=UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE(1.E-06),#5,'distance_accuracy_value','');
#9=(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT((#8))
GLOBAL_UNIT_ASSIGNED_CONTEXT((#5,#6,#7))REPRESENTATION_CONTEXT('',''));
#10=DIRECTION('',(0.,0.,1.));
#11=DIRECTION('',(1.,0.,0.));
#12=VECTOR('',#10,1.);
#13=CARTESIAN_POINT('',(0.,0.,0.));
#14=AXIS2_PLACEMENT_3D('',#13,#10,#11);
"""
_FIRST_FREE = 15
_CONTEXT = (
    "(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT((#8))\n"
    "GLOBAL_UNIT_ASSIGNED_CONTEXT((#5,#6,#7))REPRESENTATION_CONTEXT('',''))"
)


class _Part(NamedTuple):
    name: str
    colour: str
    bottom: float
    top: float
    faces: list[Face]


def step_bytes(layout: Layout, stem: str) -> bytes:
    """The whole board. `stem` is a file's stem, which needs no escapes. Raises SolverError."""
    file = _File()
    file.assembly(stem, [part for part in _parts(layout) if part.faces])
    body = "".join(f"#{k}={entity};\n" for k, entity in enumerate(file.entities, _FIRST_FREE))
    head = _HEAD.format(stem=stem, version=__version__)
    return f"{head}{body}ENDSEC;\nEND-ISO-10303-21;\n".encode("ascii")


def _parts(layout: Layout) -> Iterator[_Part]:
    stack, count = layout.stackup, len(layout.vias)
    drawn = layout.outline, shapely.MultiPolygon(layout.top), layout.ground
    outline, top, ground = map(cleaned, drawn)
    holes = settled([*layout.vias, *layout.unplated_holes], [outline, top, ground])
    vias, unplated = holes[:count], holes[count:]
    laminate, level = drilled(outline, holes), stack.height
    yield _Part("top_copper", _COPPER, level, level + stack.copper, drilled(top, unplated))
    for k, ply in enumerate(stack.plies, 1):
        suffix, floor = f"_{k}" if k > 1 else "", level - ply.height
        plane = drilled(ground, unplated if k == len(stack.plies) else holes)
        yield _Part(f"substrate{suffix}", _LAMINATE, floor, level, laminate)
        level = floor - ply.copper
        yield _Part(f"ground{suffix}", _COPPER, level, floor, plane)
    yield _Part("vias", _COPPER, floor, stack.height, drilled(outline, unplated, vias))


def _real(value: float) -> str:
    return f"{value:.11f}".rstrip("0")


def _listed(numbers: list[int]) -> str:
    """On lines that old readers' buffers hold."""
    if len(numbers) <= 10:
        return f"(#{',#'.join(map(str, numbers))})"
    lines = (",#".join(map(str, numbers[k : k + 10])) for k in range(0, len(numbers), 10))
    return "(#" + ",\n#".join(lines) + ")"


class _File:
    """Each method adds entities, and gives the number of the last."""

    def __init__(self) -> None:
        self.entities: list[str] = []

    def add(self, entity: str) -> int:
        self.entities.append(entity)
        return len(self.entities) + _FIRST_FREE - 1

    def assembly(self, name: str, parts: list[_Part]) -> None:
        whole = self.add(f"SHAPE_REPRESENTATION('{name}',(#14),#9)")
        parent = self._product(name, whole)
        for k, part in enumerate(parts, 1):
            shape = self._shape(part)
            child = self._product(part.name, shape)
            use = self.add(
                f"NEXT_ASSEMBLY_USAGE_OCCURRENCE('{k}','{part.name}','',#{parent},#{child},$)"
            )
            placed = self.add(f"PRODUCT_DEFINITION_SHAPE('','',#{use})")
            unmoved = self.add("ITEM_DEFINED_TRANSFORMATION('','',#14,#14)")
            link = self.add(
                f"(REPRESENTATION_RELATIONSHIP('','',#{shape},#{whole})\n"
                f"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION(#{unmoved})"
                "SHAPE_REPRESENTATION_RELATIONSHIP())"
            )
            self.add(f"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION(#{link},#{placed})")

    def _product(self, name: str, shape: int) -> int:
        product = self.add(f"PRODUCT('{name}','{name}','',(#3))")
        self.add(f"PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,(#{product}))")
        formation = self.add(f"PRODUCT_DEFINITION_FORMATION('','',#{product})")
        definition = self.add(f"PRODUCT_DEFINITION('design','',#{formation},#4)")
        defined = self.add(f"PRODUCT_DEFINITION_SHAPE('','',#{definition})")
        self.add(f"SHAPE_DEFINITION_REPRESENTATION(#{defined},#{shape})")
        return definition

    def _shape(self, part: _Part) -> int:
        levels = _real(round(part.bottom, 9) + 0.0), _real(round(part.top, 9) + 0.0)
        planes = [self.add(f"PLANE('',#{self._axes(self._point('0.,0.', z), 11)})") for z in levels]
        solids = []
        for k, face in enumerate(part.faces, 1):
            name = part.name if len(part.faces) == 1 else f"{part.name}.{k}"
            shell = self._shell(face, levels, planes)
            solids.append(self.add(f"MANIFOLD_SOLID_BREP('{name}',#{shell})"))
        context, style = self.add(_CONTEXT), self.add(f"COLOUR_RGB('',{part.colour})")
        for wrapper in (
            "FILL_AREA_STYLE_COLOUR('',#{})",
            "FILL_AREA_STYLE('',(#{}))",
            "SURFACE_STYLE_FILL_AREA(#{})",
            "SURFACE_SIDE_STYLE('',(#{}))",
            "SURFACE_STYLE_USAGE(.BOTH.,#{})",
            "PRESENTATION_STYLE_ASSIGNMENT((#{}))",
        ):
            style = self.add(wrapper.format(style))
        styled = _listed([self.add(f"STYLED_ITEM('',(#{style}),#{each})") for each in solids])
        self.add(f"MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',{styled},#{context})")
        items = _listed([14, *solids])
        return self.add(f"ADVANCED_BREP_SHAPE_REPRESENTATION('{part.name}',{items},#{context})")

    def _point(self, place: str, z: str) -> int:
        return self.add(f"CARTESIAN_POINT('',({place},{z}))")

    def _axes(self, origin: int, x_axis: int, z_axis: int = 10) -> int:
        return self.add(f"AXIS2_PLACEMENT_3D('',#{origin},#{z_axis},#{x_axis})")

    def _bound(self, uses: list[tuple[int, str]], outer: bool = True) -> int:
        """A loop of edges, each forward (T) or backward (F), with the face on its left."""
        edges = [self.add(f"ORIENTED_EDGE('',*,*,#{edge},.{way}.)") for edge, way in uses]
        loop = self.add(f"EDGE_LOOP('',{_listed(edges)})")
        return self.add(f"FACE_{'OUTER_' * outer}BOUND('',#{loop},.T.)")

    def _shell(self, face: Face, levels: tuple[str, str], planes: list[int]) -> int:
        add, walls, floor, roof = self.add, [], list[int](), list[int]()
        for loop in face:
            places = [f"{_real(edge.start[0])},{_real(edge.start[1])}" for edge in loop]
            points = [[self._point(place, z) for z in levels] for place in places]
            corners = [[add(f"VERTEX_POINT('',#{each})") for each in pair] for pair in points]
            uprights = []
            for (point, _), (low, high) in zip(points, corners, strict=True):
                line = add(f"LINE('',#{point},#12)")
                uprights.append(add(f"EDGE_CURVE('',#{low},#{high},#{line},.T.)"))
            lower, upper = [], []
            for k, edge in enumerate(loop):
                after, way = (k + 1) % len(loop), "F" if edge.turn < 0 else "T"
                curves, surface = self._wall(edge, points[k], levels)
                under, over = (
                    add(f"EDGE_CURVE('',#{start},#{end},#{curve},.{way}.)")
                    for start, end, curve in zip(corners[k], corners[after], curves, strict=True)
                )
                rim = [(under, "T"), (uprights[after], "T"), (over, "F"), (uprights[k], "F")]
                walls.append(add(f"ADVANCED_FACE('',(#{self._bound(rim)}),#{surface},.{way}.)"))
                lower.append((under, "F"))
                upper.append((over, "T"))
            floor.append(self._bound(lower[::-1], not floor))
            roof.append(self._bound(upper, not roof))
        for bounds, plane, way in zip((floor, roof), planes, "FT", strict=True):
            walls.append(add(f"ADVANCED_FACE('',{_listed(bounds)},#{plane},.{way}.)"))
        return add(f"CLOSED_SHELL('',{_listed(walls)})")

    def _wall(
        self, edge: Edge, points: list[int], levels: tuple[str, str]
    ) -> tuple[list[int], int]:
        """An edge's curve at each level, and the surface between them."""
        if edge.circle is not None:
            x, y, diameter = edge.circle
            centre, radius = f"{_real(x)},{_real(y)}", _real(diameter / 2)
            axes = [self._axes(self._point(centre, z), 11) for z in levels]
            circles = [self.add(f"CIRCLE('',#{each},{radius})") for each in axes]
            return circles, self.add(f"CYLINDRICAL_SURFACE('',#{axes[0]},{radius})")
        run = complex(*edge.end) - complex(*edge.start)
        x, y = (run / abs(run)).real, (run / abs(run)).imag
        along, outward = (
            self.add(f"DIRECTION('',({a + 0.0:.15f},{b + 0.0:.15f},0.))".replace("0" * 15, ""))
            for a, b in ((x, y), (y, -x))
        )
        vector = self.add(f"VECTOR('',#{along},1.)")
        lines = [self.add(f"LINE('',#{point},#{vector})") for point in points]
        return lines, self.add(f"PLANE('',#{self._axes(points[0], along, outward)})")
