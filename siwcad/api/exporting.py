"""Every file of a board that follows from its layout alone."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from siwcad.core.errors import InputError, SiwcadError, SolverError
from siwcad.core.findings import Finding
from siwcad.design.catalogue.fabs import FabLimits
from siwcad.layout.model import Layout
from siwcad.solvers.openems.files import model_files
from siwcad.solvers.openems.model import build_model
from siwcad.solvers.solids.model import solid_model
from siwcad.writers.cst import cst_macro
from siwcad.writers.dxf import dxf_bytes
from siwcad.writers.fab_package import fab_files
from siwcad.writers.gds import gds_bytes, layer_properties
from siwcad.writers.gds2openems import gds2openems_script
from siwcad.writers.hfss import hfss_script
from siwcad.writers.kicad import kicad_files
from siwcad.writers.stackups import ads_files, openems_stackup
from siwcad.writers.step import step_bytes
from siwcad.writers.verify import verify_read_back


def board_files(
    layout: Layout,
    circuit: Layout | None,
    stem: str,
    limits: FabLimits,
    band: tuple[float, float],
    findings: Sequence[Finding],
    dxf_version: str,
    mesh: str,
    notes: list[str],
) -> dict[str, bytes]:
    """By their paths in the output folder. Why a program gets no file is added to `notes`.

    `circuit` is the part of the layout that other solvers are given, if there is one.
    """
    files = {f"{stem}.dxf": dxf_bytes(layout, dxf_version), f"{stem}.gds": gds_bytes(layout)}
    for name, content in files.items():
        verify_read_back(layout, content, Path(name).suffix)
    with _noting("KiCad board", notes, InputError):
        if layout.origin is not None:
            raise InputError("the layout has no nets; import its DXF or Gerber files")
        files |= _in_folder("kicad", kicad_files(layout, stem, limits))
    files |= {f"{stem}.lyp": layer_properties(layout)} | fab_files(layout, stem, limits, findings)
    return files | (simulator_files(circuit, stem, band, mesh, notes) if circuit else {})


def simulator_files(
    layout: Layout, stem: str, band: tuple[float, float], mesh: str, notes: list[str]
) -> dict[str, bytes]:
    """Those of them that are for other solvers."""
    files = _in_folder("ads", ads_files(layout.stackup, stem))
    files["openems/stackup.xml"] = openems_stackup(layout.stackup, sum(band) / 2)
    with _noting("openEMS model", notes):
        model_stem = "stackup-board" if stem.lower() == "stackup" else stem
        files |= _in_folder("openems", model_files(build_model(layout, band, mesh), model_stem))
    with _noting("gds2openEMS script", notes):
        files[f"openems/{stem}-gds2openems.py"] = gds2openems_script(layout, stem, band)
    with _noting("STEP file", notes):
        files[f"{stem}.step"] = step_bytes(layout, stem)
    with _noting("HFSS script or CST macro", notes):
        solids = solid_model(layout, band)
        files[f"hfss/{stem}.py"] = hfss_script(solids, stem)
        files[f"cst/{stem}.bas"] = cst_macro(solids, stem)
    return files


def _in_folder(folder: str, files: dict[str, bytes]) -> dict[str, bytes]:
    return {f"{folder}/{name}": content for name, content in files.items()}


@contextmanager
def _noting(
    what: str, notes: list[str], refusal: type[SiwcadError] = SolverError
) -> Iterator[None]:
    try:
        yield
    except refusal as error:
        notes.append(f"there is no {what}: {error}")
