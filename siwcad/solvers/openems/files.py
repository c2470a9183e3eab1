"""Writes a model as the XML that `openEMS` runs, and as a script for its Python bindings."""

import json
from pathlib import Path
from typing import Any
from xml.etree import ElementTree as ET

from siwcad.solvers.openems.model import Model

_SCRIPT = Path(__file__).parent / "script.py.txt"
_SUBSTRATE, _SOURCE, _SHEET, _METAL = 0, 5, 10, 20  # priorities: a via must win over the substrate
_SIDES = ("xmin", "xmax", "ymin", "ymax", "zmin", "zmax")


def model_files(model: Model, stem: str) -> dict[str, bytes]:
    """The files of an `openems` folder. Each port needs a run, unless the ends are alike."""
    files = {
        f"{stem}.xml": model_xml(model, 1),
        f"{stem}-model.py": _SCRIPT.read_bytes(),
        "model.json": (
            "{\n"
            + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in model.items())
            + "\n}\n"
        ).encode(),
    }
    for driven in drives_of(model)[1:]:
        ending = "reverse" if len(model["ports"]) == 2 else f"port{driven}"
        files[f"{stem}-{ending}.xml"] = model_xml(model, driven)
    return files


def drives_of(model: Model) -> range:
    """The ports, from 1, that must each be driven for the whole of S."""
    return range(1, 2 if model["ends_alike"] else len(model["ports"]) + 1)


def probe_name(driven: int, port: int, quantity: str) -> str:
    """The file in which openEMS records "v", "i1" or "i2" of a port."""
    return f"drive{driven}_port{port}_{quantity}"


def model_xml(model: Model, driven: int) -> bytes:
    """The complete model, excited at one port, from 1."""
    root = ET.Element("openEMS")
    fdtd = _add(
        root,
        "FDTD",
        NumberOfTimesteps=model["most_steps"],
        endCriteria=model["end_criterion"],
        f_max=model["centre"] + model["spread"],
    )
    _add(fdtd, "Excitation", Type=0, f0=model["centre"], fc=model["spread"])
    _add(fdtd, "BoundaryCond", **dict(zip(_SIDES, model["boundaries"], strict=True)))
    structure = _add(root, "ContinuousStructure", CoordSystem=0)
    properties = _add(structure, "Properties")
    _add_board(properties, model)
    _add_ports(properties, model, driven)
    grid = _add(structure, "RectilinearGrid", DeltaUnit=1e-3, CoordSystem=0)
    for axis, lines in model["lines"].items():
        _add(grid, f"{axis.upper()}Lines").text = ",".join(map(repr, lines))
    ET.indent(root, " ")
    return bytes(ET.tostring(root, encoding="UTF-8", xml_declaration=True)) + b"\n"


def _add_board(properties: ET.Element, model: Model) -> None:
    substrate = _add(properties, "Material", Name="substrate")
    _add(substrate, "Property", Epsilon=model["er"], Kappa=model["kappa"])
    _add_solid(_add(substrate, "Primitives"), "Box", model["substrate"], _SUBSTRATE)
    sheets = _add_property(
        properties,
        "ConductingSheet",
        "copper",
        Conductivity=model["sheet_conductivity"],
        Thickness=model["sheet_thickness"] * 1e-3,
    )
    for level, outlines in ((model["height"], model["top"]), (0.0, model["ground"])):
        for outline in outlines:
            _add_outline(sheets, "Polygon", outline, Priority=_SHEET, Elevation=level)
    metal = _add_property(properties, "Metal", "vias_and_leads")
    for x, y, radius in model["vias"]:
        _add_solid(metal, "Cylinder", [[x, y, 0.0], [x, y, model["height"]]], _METAL, Radius=radius)
    for outline in model["lone_vias"]:
        _add_outline(
            metal, "LinPoly", outline, Priority=_METAL, Elevation=0, Length=model["height"]
        )
    if "raised" in model:
        low, high = model["raised"]
        for outline in model["top"]:
            length = round(high - low + 1e-6, 6)  # so that rounding keeps its top face
            _add_outline(metal, "LinPoly", outline, Priority=_METAL, Elevation=low, Length=length)
    for port in model["ports"]:
        for box in port["lead"]:
            _add_solid(metal, "Box", box, _METAL)


def _add_ports(properties: ET.Element, model: Model, driven: int) -> None:
    source = _add_property(properties, "Excitation", "source", Type=0, Excite="0,0,-1")
    _add_solid(source, "Box", model["ports"][driven - 1]["source"], _SOURCE)
    for number, port in enumerate(model["ports"], 1):
        if resistance := port.get("resistance"):
            resistor = _add_property(
                properties, "LumpedElement", f"end{number}", Direction=2, Caps=1, R=resistance
            )
            _add_solid(resistor, "Box", port["source"], _SOURCE)
        axis = port.get("axis", 0)
        probe = _add_property(
            properties, "ProbeBox", probe_name(driven, number, "v"), Type=0, Weight=-1
        )
        _add_solid(probe, "Box", port["voltage"], 0)
        for k, box in enumerate(port["currents"], 1):
            name, weight = probe_name(driven, number, f"i{k}"), port["current_weight"]
            probe = _add_property(properties, "ProbeBox", name, Type=1, Weight=weight, NormDir=axis)
            _add_solid(probe, "Box", box, 0)


def _add(parent: ET.Element, tag: str, **attributes: Any) -> ET.Element:
    return ET.SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})


def _add_property(properties: ET.Element, tag: str, name: str, **attributes: Any) -> ET.Element:
    return _add(_add(properties, tag, Name=name, **attributes), "Primitives")


def _add_outline(parent: ET.Element, tag: str, outline: Any, **attributes: Any) -> None:
    polygon = _add(parent, tag, NormDir=2, **attributes)
    for x, y in outline:
        _add(polygon, "Vertex", X1=x, X2=y)


def _add_solid(parent: ET.Element, tag: str, ends: Any, priority: int, **attributes: Any) -> None:
    solid = _add(parent, tag, Priority=priority, **attributes)
    for name, (x, y, z) in zip(("P1", "P2"), ends, strict=True):
        _add(solid, name, X=x, Y=y, Z=z)
