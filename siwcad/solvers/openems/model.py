"""The FDTD model of a layout, as plain values that both the XML and the Python script build on."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from siwcad.core.errors import InputError, SolverError, suggest
from siwcad.core.limits import MAX_OPENEMS_CELLS
from siwcad.layout.model import Layout, circuit_vias
from siwcad.layout.polygons import areas, ring_points, without_holes
from siwcad.layout.vias import Via
from siwcad.physics.constants import VACUUM_PERMITTIVITY
from siwcad.solvers.openems.axis import PML_CELLS
from siwcad.solvers.openems.grid import DENSITIES, Grid, build_grid
from siwcad.solvers.openems.ports import port_boxes
from siwcad.solvers.openems.scope import Scope, scope_of
from siwcad.solvers.openems.staircase import corrected_vias

Model = dict[str, Any]
"""Lengths in mm, frequencies in Hz. It is what `model.json` holds."""

END_CRITERION = 1e-5  # of the peak energy: −50 dB
LONGEST_RUN_PERIODS = 3000
_LEAST_PULSE_WIDTH = 0.2  # of the centre frequency; a narrower spectrum only lengthens the pulse
_MOST_PULSE_WIDTH = 0.75  # any more leaves static charge, which never decays


def build_model(layout: Layout, band: tuple[float, float], mesh: str = "normal") -> Model:
    """The model that covers `band` (GHz) at one of the mesh densities."""
    if mesh not in DENSITIES:
        raise InputError(f"unknown mesh {mesh!r}; {suggest(mesh, DENSITIES)}")
    scope = scope_of(layout)
    layout, stack, symmetry = scope.layout, layout.stackup, scope.symmetry
    centre, half = sum(band) / 2, symmetry.y is not None
    spread = float(
        np.clip(0.65 * (band[1] - band[0]), _LEAST_PULSE_WIDTH * centre, _MOST_PULSE_WIDTH * centre)
    )
    grid = build_grid(scope, band[1], DENSITIES[mesh])
    if grid.cells > MAX_OPENEMS_CELLS:
        raise SolverError(
            f"the mesh would have {grid.cells:,} cells, past the limit of {MAX_OPENEMS_CELLS:,}; "
            "use a coarser mesh, or a shorter board"
        )
    height = float(grid.z[np.argmin(np.abs(grid.z - stack.height))])
    face = float(grid.z[np.argmin(np.abs(grid.z - stack.height - scope.thickness))])
    permittivity = complex(stack.permittivity(centre))

    vias = {Via(*row) for row in circuit_vias(layout).tolist()}
    if symmetry.y is not None:
        vias = {via for via in vias if via.y + via.diameter / 2 > symmetry.y}
    drawn = corrected_vias(layout, vias, grid, symmetry.y)
    grid = replace(grid, x=drawn.x, y=drawn.y)
    corner, far_corner = _substrate(scope, grid)
    # A lossy sheet cannot go into an absorber.
    (left, right), (bottom, top) = (
        np.where(absorbed, core, lines[[0, -1]])
        for absorbed, core, lines in zip(grid.absorbed, grid.core, grid.plan, strict=True)
    )
    sheet = shapely.box(left, bottom, right, top)
    sides = [f"PML_{PML_CELLS}" if each else "MUR" for ends in grid.absorbed for each in ends]
    sides[2] = "PMC" if half else sides[2]
    walls = [wall for lead in scope.leads for wall in lead.stub_walls()]
    return {
        "mesh": mesh,
        "centre": centre * 1e9,
        "spread": spread * 1e9,
        "end_criterion": END_CRITERION,
        "most_steps": math.ceil(LONGEST_RUN_PERIODS / centre / grid.timestep),
        "timestep": grid.timestep * 1e-9,
        "cells": grid.cells,
        "boundaries": [*sides, "PEC" if scope.openings.is_empty else "MUR", "MUR"],
        "lines": {"x": grid.x.tolist(), "y": grid.y.tolist(), "z": grid.z.tolist()},
        "er": permittivity.real,
        "kappa": -permittivity.imag * 2 * math.pi * centre * 1e9 * VACUUM_PERMITTIVITY,
        "height": height,
        "substrate": [[*corner, 0.0], [*far_corner, height]],
        # openEMS's sheet shares its current between two faces, and a guide's planes use one.
        # Surface resistance goes as 1/√σ, so a quarter of the conductivity restores the loss.
        "sheet_conductivity": stack.conductivity / 4 / float(stack.roughness_factor(centre)) ** 2,
        "sheet_thickness": _sheet_thickness(layout, centre),
        "top": _outlines(shapely.intersection(scope.copper, sheet)),
        # Metal over the sheet gives it its thickness, and leaves the loss of its lower face.
        **({"raised": [round(height + scope.thickness / 4, 6), face]} if scope.thickness else {}),
        "ground": _outlines(shapely.difference(sheet, scope.openings)),
        "vias": [[round(value, 6) for value in (x, y, size / 2)] for x, y, size in drawn.circles],
        "lone_vias": _outlines([*drawn.outlines, *walls]),
        "z0": scope.impedances[0],
        "ports": [port_boxes(lead, grid, height, face, half) for lead in scope.leads],
        "ends_alike": symmetry.x is not None,
    }


def _substrate(scope: Scope, grid: Grid) -> Any:
    """Two corners of the box around the board and its stubs, which runs on into each absorber."""
    clear = 3 * scope.layout.stackup.height
    stubs = [lead.outline(lead.stub_length).buffer(clear) for lead in scope.leads if lead.stub]
    bounds = np.reshape(shapely.total_bounds([scope.layout.outline, *stubs]), (2, 2))
    limits = np.transpose([lines[[0, -1]] for lines in grid.plan])
    return np.where(np.transpose(grid.absorbed), limits, bounds.clip(*limits)).tolist()


def _sheet_thickness(layout: Layout, frequency: float) -> float:
    """Thick enough that the loss is all skin effect, thin enough for openEMS's fitted model."""
    depth = 2 * float(layout.stackup.skin_depth(frequency))  # at a quarter of the conductivity
    return max(min(4 * layout.stackup.copper, 8 * depth), 1e-4)


def _outlines(copper: Any) -> list[list[tuple[float, float]]]:
    pieces = (piece for part in areas(copper) for piece in without_holes(part))
    return [[(round(x, 6), round(y, 6)) for x, y in ring_points(p.exterior)] for p in pieces]
