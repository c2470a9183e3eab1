"""Every file of a board that follows from its layout alone."""

from collections.abc import Sequence
from pathlib import Path

from siwcad.core.errors import SolverError
from siwcad.core.findings import Finding
from siwcad.design.catalogue.fabs import FabLimits
from siwcad.layout.model import Layout
from siwcad.solvers.openems.files import model_files
from siwcad.solvers.openems.model import build_model
from siwcad.writers.dxf import dxf_bytes
from siwcad.writers.fab_package import fab_files
from siwcad.writers.gds import gds_bytes, layer_properties
from siwcad.writers.kicad import kicad_files
from siwcad.writers.stackups import ads_files, openems_stackup
from siwcad.writers.verify import verify_read_back


def board_files(
    layout: Layout,
    stem: str,
    limits: FabLimits,
    band: tuple[float, float],
    findings: Sequence[Finding],
    dxf_version: str,
    mesh: str,
    notes: list[str],
) -> dict[str, bytes]:
    """By their paths in the output folder. Why a solver gets no model is added to `notes`."""
    files = {f"{stem}.dxf": dxf_bytes(layout, dxf_version), f"{stem}.gds": gds_bytes(layout)}
    for name, content in files.items():
        verify_read_back(layout, content, Path(name).suffix)
    folders = {
        "ads": ads_files(layout.stackup, stem),
        "kicad": kicad_files(layout, stem, limits),
        "openems": {"stackup.xml": openems_stackup(layout.stackup, sum(band) / 2)},
    }
    try:
        model_stem = "stackup-board" if stem.lower() == "stackup" else stem
        folders["openems"] |= model_files(build_model(layout, band, mesh), model_stem)
    except SolverError as error:
        notes.append(f"there is no openEMS model: {error}")
    files |= {f"{stem}.lyp": layer_properties(layout)} | fab_files(layout, stem, limits, findings)
    for name, contents in folders.items():
        files |= {f"{name}/{file}": content for file, content in contents.items()}
    return files
