"""Gerber X2 layers and Excellon drill files, in mm and with no date, so that builds repeat."""

import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from shapely import LinearRing, Polygon

from siwcad._version import __version__
from siwcad.design.catalogue.fabs import FabLimits, allowance_remark
from siwcad.layout.model import Layout
from siwcad.layout.polygons import areas
from siwcad.layout.vias import Via

_PROFILE_PEN = 0.1
_HOLE_FUNCTIONS = {"via": "ViaDrill", "pad": "ComponentDrill"}


@dataclass(frozen=True)
class FabFile:
    """One file for the fab, with its X2 function and polarity."""

    name: str
    function: str
    polarity: str | None
    text: str


def project_guid(stem: str) -> str:
    """The same identifier for the same name."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, f"siwcad {stem}"))


def gerber_layers(layout: Layout, stem: str) -> list[FabFile]:
    """Copper, mask openings, outline, and the silkscreen if there is one."""
    count, plane = len(layout.stackup.plies) + 1, _regions(layout.grounds, "Conductor")
    layers = [
        ("GTL", "Copper,L1,Top", "Positive", _regions(layout.top, "Conductor")),
        *((f"G{number}", f"Copper,L{number},Inr", "Positive", plane) for number in range(2, count)),
        ("GBL", f"Copper,L{count},Bot", "Positive", plane),
        ("GTS", "Soldermask,Top", "Negative", _regions(layout.top_mask_openings, "Material")),
        ("GBS", "Soldermask,Bot", "Negative", _regions(layout.bottom_mask_openings, "Material")),
        ("GKO", "Profile,NP", None, _profile(layout.outline)),
    ]
    if layout.silkscreen:
        layers.append(("GTO", "Legend,Top", "Positive", _regions(layout.silkscreen, "Material")))
    files = []
    for ending, function, polarity, body in layers:
        lines = [
            _attribute(f"TF.GenerationSoftware,siwcad,siwcad,{__version__}"),
            _attribute(f"TF.ProjectId,{stem},{project_guid(stem)},1"),
            _attribute("TF.SameCoordinates,Original"),
            _attribute(f"TF.FileFunction,{function}"),
            *([_attribute(f"TF.FilePolarity,{polarity}")] if polarity else []),
            "%FSLAX46Y46*%",
            "%MOMM*%",
            "%LPD*%",
            "G01*",
            *body,
            "M02*",
        ]
        files.append(FabFile(f"{stem}.{ending}", function, polarity, "\n".join(lines) + "\n"))
    return files


def _attribute(text: str) -> str:
    """In the standard's comment form: older readers, Debian's gerbv among them, reject %TF."""
    return f"G04 #@! {text}*"


def _path(ring: LinearRing) -> list[str]:
    points = [f"X{round(x * 1e6)}Y{round(y * 1e6)}" for x, y in ring.coords]
    return [f"{points[0]}D02*", *(f"{point}D01*" for point in points[1:])]


def _regions(polygons: Iterable[Polygon], function: str) -> list[str]:
    # Regions need no aperture, but gerbv takes a file with none for the obsolete RS-274D.
    lines = [_attribute(f"TA.AperFunction,{function}"), f"%ADD10C,{_PROFILE_PEN:.6f}*%", "D10*"]
    # Largest first, so that clearing a slot cannot erase an island that stands in it.
    for polygon in sorted(areas(list(polygons)), key=lambda each: -Polygon(each.exterior).area):
        lines += ["G36*", *_path(polygon.exterior), "G37*"]
        for slot in polygon.interiors:
            lines += ["%LPC*%", "G36*", *_path(slot), "G37*", "%LPD*%"]
    return [*lines, _attribute("TD")]


def _profile(outline: Polygon) -> list[str]:
    pen = f"%ADD10C,{_PROFILE_PEN:.6f}*%"
    return [
        _attribute("TA.AperFunction,Profile"),
        pen,
        _attribute("TD"),
        "D10*",
        *(line for ring in (outline.exterior, *outline.interiors) for line in _path(ring)),
    ]


def drill_files(layout: Layout, stem: str, limits: FabLimits) -> list[FabFile]:
    """Plated holes at the finished sizes that give their barrels, and any unplated ones."""
    plated = [via._replace(diameter=limits.listed(via.diameter)) for via in layout.vias]
    use = f"Plated,PTH,{_HOLE_FUNCTIONS[limits.hole_type]}"
    remark, span = allowance_remark(limits), f"1,{len(layout.stackup.plies) + 1}"
    files = [_excellon(f"{stem}-PTH.drl", f"Plated,{span},PTH", use, plated, remark)]
    if holes := layout.unplated_holes:
        use = "NonPlated,NPTH,MechanicalDrill"
        files.append(_excellon(f"{stem}-NPTH.drl", f"NonPlated,{span},NPTH", use, holes))
    return files


def _excellon(name: str, function: str, use: str, holes: Sequence[Via], *remarks: str) -> FabFile:
    by_size: dict[str, list[str]] = {}
    for x, y, diameter in sorted(holes, key=lambda hole: hole.diameter):
        by_size.setdefault(_decimal(diameter), []).append(f"X{_decimal(x)}Y{_decimal(y)}")
    lines = [
        "M48",
        f"; #@! TF.GenerationSoftware,siwcad,siwcad,{__version__}",
        f"; #@! TF.FileFunction,{function}",
        *(f"; {remark}" for remark in remarks),
        "FMAT,2",
        "METRIC",
    ]
    for tool, size in enumerate(by_size, 1):
        lines += [f"; #@! TA.AperFunction,{use}", f"T{tool}C{size}"]
    lines += ["%", "G90", "G05"]
    for tool, positions in enumerate(by_size.values(), 1):
        lines += [f"T{tool}", *positions]
    return FabFile(name, function, None, "\n".join([*lines, "M30"]) + "\n")


def _decimal(length: float) -> str:
    """Always with a point, so that no reader has to guess at suppressed zeros."""
    text = f"{length:.6f}"
    return text[:-3] + text[-3:].rstrip("0")
