"""The script that gives gds2openEMS the ports that a GDSII file and a stack-up do not hold."""

import math
from collections.abc import Iterator
from statistics import median

from siwcad.core.errors import SolverError
from siwcad.layout.coplanar import coplanar_section
from siwcad.layout.model import Layout, Port, circuit_vias
from siwcad.layout.polygons import slots_of
from siwcad.layout.symmetry import find_symmetry
from siwcad.solvers.enclosure import grid_air_margin, ground_openings, refuse_unusable_ports
from siwcad.writers.layers import GROUND, TOP
from siwcad.writers.scripts import SWEEP_POINTS, filled, number, remark_lines

_CELLS_ACROSS = 4  # a via or a strip


def gds2openems_script(layout: Layout, stem: str, band: tuple[float, float]) -> bytes:
    """For the `openems` folder, and a band in GHz. Raises SolverError."""
    refuse_unusable_ports(layout)
    ports, centre = layout.circuit_ports, sum(band) / 2
    if any(all(port.heading) for port in ports):
        raise SolverError("its ports must face along x or y; turn the board")
    if len({port.z0 for port in ports}) > 1:
        raise SolverError("its ports must all have one impedance")
    air = number(round(1e3 * grid_air_margin(layout.stackup, centre)))
    # A narrower spectrum only lengthens the pulse, and a wider one leaves static charge.
    spread = min(max(0.65 * (band[1] - band[0]), 0.2 * centre), 0.75 * centre)
    return filled(
        "gds2openems.py.txt",
        stem=stem,
        remarks=remark_lines(_remarks(layout)),
        band=f"{number(band[0])}e9, {number(band[1])}e9",
        pulse=f"{number(centre)}e9, {number(spread)}e9",
        cell=math.ceil(1e3 * _cell(layout)),
        air=air,
        air_below=0 if ground_openings(layout).is_empty else air,
        z0=number(ports[0].z0),
        ports="".join(f"    ({', '.join(map(number, _ends(port)))}),\n" for port in ports),
        ends_alike=find_symmetry(layout).x is not None,
        ground=GROUND.name,
        top=TOP.name,
        points=SWEEP_POINTS,
    )


def _cell(layout: Layout) -> float:
    """Fine enough for the usual via and each strip, with two cells in any slot or coplanar gap."""
    ports, vias = layout.circuit_ports, circuit_vias(layout)
    sizes = [port.width for port in ports] + ([median(vias[:, 2].tolist())] if len(vias) else [])
    gaps = [section.gap for port in ports if (section := coplanar_section(layout, port))]
    gaps += [2 * each.area / each.length for each in slots_of([layout.circuit, layout.ground])]
    return min([min(sizes) / _CELLS_ACROSS, *(gap / 2 for gap in gaps)])


def _ends(port: Port) -> list[float]:
    x, y = (abs(part) * port.width / 2 for part in port.heading[::-1])
    return [1e3 * each for each in (port.x - x, port.y - y, port.x + x, port.y + y)]


def _remarks(layout: Layout) -> Iterator[str]:
    yield "The copper is smooth, and the mesh does not resolve its skin depth, so the loss is low."
    yield "The lumped ports and the grid reflect too, so a good match can show as a poor one."
    if layout.launch is not None:
        yield "The connectors' lands are here without the connectors, so the match is not theirs."
    if len(layout.ports) > len(layout.circuit_ports):
        yield "The board's other circuits are meshed too, with their ends open."
