"""From the files that a caller names to checked measurements."""

from collections.abc import Sequence
from pathlib import Path

from siwcad.analysis.fitting.kit import Kit, sorted_kit
from siwcad.analysis.fitting.measurement import held_entries
from siwcad.api.sources import naming
from siwcad.core.errors import InputError
from siwcad.design.complete import CompleteDesign
from siwcad.parts.kit import has_kit, kit_band, standards
from siwcad.readers.touchstone import read_touchstone
from siwcad.solvers.response import Response

Files = str | Path | Sequence[str | Path]
"""Touchstone files, or a folder that stands for the .s2p files in it."""

_MOST_FILES = 12


def paths_of(files: Files) -> list[Path]:
    """Raises InputError if there are none, or far too many."""
    paths = []
    for path in map(Path, [files] if isinstance(files, str | Path) else files):
        if not path.is_dir():
            paths.append(path)
        elif found := sorted(path.glob("*.[sS]2[pP]")):
            paths += found
        else:
            raise InputError("holds no .s2p file; name the measured files", str(path))
    if not 1 <= len(paths) <= _MOST_FILES:
        raise InputError(f"give 1 to {_MOST_FILES} measured files, not {len(paths)}")
    return paths


def read_two_port(path: Path, through: bool = True) -> Response:
    """Raises InputError for any other, and for one that should go `through` and has no S21."""
    sweep = read_touchstone(path)
    if (count := sweep.s.shape[1]) != 2:
        ports = f"{count} port{'s' * (count > 1)}"
        raise InputError(f"has {ports}, and 2 are needed; measure it as a two-port", str(path))
    if through:
        with naming(path):
            held_entries(sweep)
    return sweep


def read_kit(paths: Sequence[Path], design: CompleteDesign) -> Kit:
    """The design's kit, from its files in any order."""
    if not has_kit(design):
        raise InputError(
            "board.kit: the design carries no kit; give the design of the board that has it, or "
            "copy that one's kit_lines into [board]"
        )
    sweeps = [read_two_port(path, through=False) for path in paths]
    with naming(", ".join(map(str, paths))):
        return sorted_kit(sweeps, list(standards(design)), kit_band(design))


def reading_notes(paths: Sequence[Path], sweeps: Sequence[Response]) -> list[str]:
    """What was converted in each file."""
    pairs = zip(paths, sweeps, strict=True)
    return [f"{path.name}: {note}" for path, sweep in pairs for note in sweep.warnings]
