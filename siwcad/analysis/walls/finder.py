"""Finds every guide on a drawn board, and says what it took each via for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely import Geometry

from siwcad.analysis.walls import structures
from siwcad.analysis.walls.choice import Passed, choose, pointed_at
from siwcad.analysis.walls.evidence import Evidence
from siwcad.analysis.walls.rows import STRAIGHT, bridges, find_links, groups_of
from siwcad.analysis.walls.spans import Span, find_spans, joined_in_line, row_steps
from siwcad.analysis.walls.tracing import Traced, trace, with_backing
from siwcad.core.arrays import Complexes, Indices, Reals, as_points
from siwcad.core.findings import Finding, places
from siwcad.layout.origin import Structure
from siwcad.layout.polygons import edges_of
from siwcad.layout.vias import GuideSection, Point, Via, Wall
from siwcad.physics.guide import LEAKAGE_LIMITS

_LISTED = 5
_LONE_ROW = 8  # vias


@dataclass
class Survey:
    """`structures` begin with the main one. `candidates` are the areas that were passed over."""

    structures: list[Structure] = field(default_factory=list)
    candidates: list[Geometry] = field(default_factory=list)
    alternatives: list[str] = field(default_factory=list)
    doubts: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def survey(
    vias: Sequence[Via], top: Geometry | None, slack: float, chosen: Sequence[Point] = ()
) -> Survey:
    """`top` is the top copper, if it is known. `chosen` are points in the guides to take."""
    table = np.array(vias, dtype=float).reshape(-1, 3)
    points, diameters = table[:, :2] @ (1, 1j), table[:, 2]
    steps, links = row_steps(points, diameters), find_links(points, diameters)
    components = groups_of(
        np.vstack([steps, links, bridges(points, diameters, links)]), len(points)
    )
    evidence = Evidence(points, diameters, steps, components, top)
    spans = joined_in_line(find_spans(points, diameters, steps), components)
    taken, passed = choose(spans, evidence)
    if top is not None:
        used = [component for span in taken for component in set(components[span.vias])]
        halves = find_spans(points, diameters, steps, np.asarray(edges_of(top) @ (1, 1j), complex))
        spans += halves
        free = [s for s in halves if _is_wall(s) and not np.isin(components[s.vias], used).any()]
        taken += choose(free, evidence)[0]
    if chosen:
        taken, passed = pointed_at(spans, chosen), []

    found, groups = Survey(), structures.grouped(taken, components)
    fed = [group for group in groups if any(map(evidence.is_fed, group))]
    if fed and not chosen:
        passed += [Passed(group[0], "no line feeds it") for group in groups if group not in fed]
        groups = fed
    backing = structures.backing_vias([span for group in groups for span in group], points, steps)
    for group in groups:
        left_out = backing.copy()
        for other in (span for each in groups if each is not group for span in each):
            left_out[other.vias] = True
        members = structures.members_of(group, points, diameters, links, left_out)
        traced = trace(group, members, points, diameters, slack)
        walls = tuple(with_backing(wall, backing, points) for wall in traced.walls)
        own = np.union1d(traced.members, [k for wall in walls for k in wall.vias]).astype(int)
        area = shapely.union_all([span.area for span in group])
        guides = tuple(_sections(group, traced))
        found.structures.append(Structure(guides, walls, tuple(own.tolist()), area))
        found.notes += _remarks(traced, points)
    if doubled := int(backing.sum()):
        found.notes.append(f"{doubled} holes double a wall; the inner rows set the guide's width")
    if not groups and top is None:
        _take_lone_row(found, points, diameters, steps)

    passed = [p for p in passed if not any(_is_part(p.span, s) for s in found.structures)]
    found.candidates = [each.span.area for each in passed]
    found.alternatives = [_described(each) for each in passed[:_LISTED]]
    if close := [each for each in passed if each.close]:
        listed = "; ".join(map(_described, close[:_LISTED]))
        found.doubts.append(_doubt(f"these could be guides too: {listed}", [e.span for e in close]))
    if groups and top is not None and not (fed or chosen):
        cause = "no line feeds these rows, so they may be mere stitching"
        found.doubts.append(_doubt(cause, [group[0] for group in groups]))
    return found


def _at(span: Span) -> shapely.Point:
    return shapely.Point(span.centre.real, span.centre.imag)


def _is_part(span: Span, structure: Structure) -> bool:
    """Whether it lies in that guide, or is a cavity whose walls are judged with it."""
    return bool(structure.area.contains(_at(span)) or np.isin(span.vias, structure.vias).all())


def _doubt(cause: str, spans: Sequence[Span]) -> Finding:
    message = f"{cause}; look at the picture, and name each guide with --guide X,Y"
    return Finding("guide", "warning", message, at=places(_at(span).coords[0] for span in spans))


def _described(passed: Passed) -> str:
    span = passed.span
    return (
        f"rows {span.width:.2f} mm apart at {span.centre.real:.1f},{span.centre.imag:.1f} "
        f"({passed.reason})"
    )


def _is_wall(span: Span) -> bool:
    """A line's fence also runs beside a copper edge, but close to it."""
    return span.width > 3 * span.diameter and span.length > span.width


def _sections(group: list[Span], traced: Traced) -> Iterator[GuideSection]:
    """A bend's arms count once, and guides that lie side by side each count."""
    listed: list[Span] = []
    for span, spacing in zip(group, traced.spacings, strict=True):
        alike = [other for other in listed if abs(span.width / other.width - 1) < 0.01]
        if listed and span.is_stubby:
            continue
        if alike and not any(_abreast(span, other) for other in alike):
            continue
        listed.append(span)
        spacing = spacing if span.straight.mean() > 0.5 else span.width
        yield GuideSection(
            float(spacing) * (2 if span.half_mode else 1),
            span.diameter,
            span.wall_pitch,
            span.half_mode,
            (round(span.centre.real, 3), round(span.centre.imag, 3)),
        )


def _abreast(span: Span, other: Span) -> bool:
    one, two = ((each.ends - each.starts)[each.straight][0] for each in (span, other))
    aside = abs(((span.centre - other.centre) / one).real)
    return bool(abs(np.angle((one / two) ** 2)) < 2 * STRAIGHT and aside > 0.5)


def _remarks(traced: Traced, points: Complexes) -> Iterator[str]:
    if traced.openings:
        widths = ", ".join(f"{abs(points[i] - points[j]):.3f}" for i, j in traced.openings[:32])
        yield f"taken as intended openings, in mm between centres: {widths}"
    for i, j in traced.missing[:10]:
        middle = (points[i] + points[j]) / 2
        yield f"a wall is broken at ({middle.real:.3f}, {middle.imag:.3f}): is a via missing?"
    for odd in points[traced.odd]:
        yield f"the via at ({odd.real:.3f}, {odd.imag:.3f}) has no twin across the guide"


def _take_lone_row(found: Survey, points: Complexes, diameters: Reals, steps: Indices) -> None:
    """Where most of a drill file is one tight, straight row, that may wall a half-mode guide."""
    if len(steps) < _LONE_ROW - 1:
        return
    runs = np.diff(points[steps], axis=1)[:, 0]
    along = np.sign(np.sqrt((runs**2).sum()))
    at = points / (along or 1)
    diameter, offset = np.median(diameters[steps]), np.median(at[steps].imag)
    row = np.flatnonzero(np.abs(at.imag - offset) < 0.15 * diameter)
    row = row[np.argsort(at[row].real)]
    if len(row) < max(_LONE_ROW, len(points) / 2):
        return
    if np.median(np.diff(at[row].real)) > LEAKAGE_LIMITS[1] * diameter:
        return
    area = shapely.LineString(as_points(points[row])).buffer(diameter)
    wall = tuple(row.tolist())
    found.structures.append(Structure((), (Wall(wall, True),), wall, area))
    found.doubts.append(
        Finding(
            "guide",
            "warning",
            "one row of vias has no row facing it, so it is taken as a half-mode guide's wall, "
            "whose width the holes cannot show; check the Gerber set with its copper",
            at=places(as_points(points[row[len(row) // 2 :][:1]])),
        )
    )
