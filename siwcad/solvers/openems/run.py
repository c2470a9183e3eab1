"""Runs the `openEMS` program on a layout."""

import math
import os
import re
import shutil
import tempfile
from pathlib import Path

from siwcad.core.arrays import Frequencies
from siwcad.core.errors import SolverError
from siwcad.core.progress import Progress, silent
from siwcad.layout.model import Layout
from siwcad.solvers.openems.files import drives_of, model_xml
from siwcad.solvers.openems.model import END_CRITERION, Model, build_model
from siwcad.solvers.openems.results import check_log, read_run
from siwcad.solvers.programs import started
from siwcad.solvers.response import Response

PROGRAM_SETTING = "SIWCAD_OPENEMS"
_CELLS_PER_SECOND = 80e6  # a first guess at a two-core machine
_TYPICAL_PERIODS = 150
_STATUS = re.compile(r"Timestep:\s*(\d+).*\(-\s*([\d.]+)dB\)")


def find_program(program: str | None = None) -> str:
    """The path of openEMS: `program`, else the SIWCAD_OPENEMS variable, else the one on PATH."""
    wanted = program or os.environ.get(PROGRAM_SETTING) or "openEMS"
    found = shutil.which(wanted)
    if found is None:
        raise SolverError(
            f"cannot find the program {wanted}. On Debian or Ubuntu run `apt-get install openems`; "
            f"elsewhere install it from openems.de, and give its path in --openems or "
            f"{PROGRAM_SETTING}"
        )
    return os.path.abspath(found)


def run_openems(
    layout: Layout,
    frequencies: Frequencies,
    *,
    mesh: str = "normal",
    program: str | None = None,
    forward_only: bool = False,
    progress: Progress = silent,
) -> Response:
    """Simulate a layout in a scratch folder, and return its checked response."""
    executable = find_program(program)
    model = build_model(layout, (float(frequencies[0]), float(frequencies[-1])), mesh)
    drives = drives_of(model)[: 1 if forward_only else None]
    steps = _TYPICAL_PERIODS / model["centre"] / model["timestep"]
    minutes = math.ceil(len(drives) * steps * model["cells"] / _CELLS_PER_SECOND / 60)
    stage = f"openEMS: {model['cells']:,} cells, expect about {minutes} min"
    with tempfile.TemporaryDirectory(prefix="siwcad-") as scratch:
        for driven in drives:
            label = f"{stage}; run {driven} of {len(drives)}" if len(drives) > 1 else stage
            _run_once(executable, model, driven, Path(scratch), label, progress)
        return read_run(Path(scratch), layout, frequencies)


def _run_once(
    executable: str, model: Model, driven: int, folder: Path, label: str, progress: Progress
) -> None:
    (folder / "model.xml").write_bytes(model_xml(model, driven))
    progress(label, 0.0)
    last_line, done = "", 0.0
    with started([executable, "model.xml"], folder) as child:
        for line in child.stdout or ():
            check_log(line)
            last_line = line.strip() or last_line
            if re.search(r"Energy: ~\s*-?(nan|inf)", line):
                raise SolverError("the openEMS run diverged; try another mesh setting")
            if status := _STATUS.search(line):
                done = max(done, float(status[2]) / (-10 * math.log10(END_CRITERION)))
                progress(label, min(done, 1.0))
    if child.returncode:
        raise SolverError(f"openEMS failed with status {child.returncode}: {last_line}")
