"""Turns a board's files by an angle, each with its format's own library."""

import math
import subprocess
import warnings
import zipfile
from pathlib import Path

KICAD_PYTHON = "/usr/bin/python3"
_KICAD_SCRIPT = """
import sys, pcbnew
board = pcbnew.LoadBoard(sys.argv[1])
for item in [*board.GetFootprints(), *board.GetTracks(), *board.GetDrawings()]:
    item.Rotate(pcbnew.wxPoint(0, 0), 10 * float(sys.argv[3]))
pcbnew.SaveBoard(sys.argv[2], board)
"""


def turned(path: Path, degrees: float, folder: Path) -> Path:
    """A copy in `folder`, turned to the left about the origin."""
    folder.mkdir(parents=True, exist_ok=True)
    target, angle = folder / path.name, math.radians(degrees)
    if path.suffix == ".dxf":
        import ezdxf

        document = ezdxf.readfile(path)
        for entity in document.modelspace():
            entity.rotate_z(angle)
        document.saveas(target)
    elif path.suffix == ".gds":
        import gdstk

        library = gdstk.read_gds(path)
        (top,) = library.top_level()
        library.new_cell("TURNED").add(gdstk.Reference(top, rotation=angle))
        library.write_gds(target)
    elif path.suffix == ".zip":
        _turn_gerbers(path, angle, target)
    else:
        command = [KICAD_PYTHON, "-c", _KICAD_SCRIPT, path, target, str(degrees)]
        subprocess.run(command, check=True, capture_output=True)
    return target


def _turn_gerbers(path: Path, angle: float, target: Path) -> None:
    from gerbonara import ExcellonFile, GerberFile
    from gerbonara.cam import FileSettings
    from gerbonara.utils import MM

    settings = FileSettings(unit=MM, number_format=(4, 6))
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            if "%FS" in text or text.startswith("M48"):
                with warnings.catch_warnings(action="ignore"):
                    layer = (GerberFile if "%FS" in text else ExcellonFile).from_string(text)
                    layer.rotate(-angle)
                    text = layer.write_to_bytes(settings, drop_comments=False).decode()
            new.writestr(name, text)
