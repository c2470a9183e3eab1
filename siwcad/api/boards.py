"""`read_layout` and `make_layout`: a `Layout` of a board that was drawn elsewhere."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely
from shapely import Geometry, Polygon

from siwcad.analysis.drawn_layout import Pointers, Window, cropped, framed, layout_of
from siwcad.api.sources import naming
from siwcad.core.errors import InputError
from siwcad.design.catalogue.fabs import fab_profile
from siwcad.design.catalogue.laminates import laminate
from siwcad.design.keys import ONE_OUNCE, Design, Fab, Substrate
from siwcad.design.schema import checked_option
from siwcad.design.substrates import stackup_of
from siwcad.layout.drawn import DrawnBoard
from siwcad.layout.model import Layout
from siwcad.layout.vias import Via
from siwcad.physics.materials import Stackup
from siwcad.readers.boards import read_board, tidied
from siwcad.readers.boards.drawn import Choices, drill_digits, unit_length

Places = Iterable[Sequence[float]]


def read_layout(
    path: str | Path,
    *,
    material: str | None = None,
    er: float | None = None,
    tan_delta: float | None = None,
    height: float | None = None,
    copper: float | None = None,
    roughness: float | None = None,
    fab: str | None = None,
    z0: float = 50.0,
    ports: Places = (),
    guides: Places = (),
    window: Sequence[float] | None = None,
    units: str | None = None,
    drill_format: str | None = None,
    layer: str | None = None,
    top: str | None = None,
    ground: str | None = None,
) -> Layout:
    """Read a Gerber folder or zip, a KiCad board, a DXF or a GDSII file. Lengths are in mm.

    The substrate's values go before the file's own. Where the file lists finished holes, the
    allowance of `fab` is added. `ports` and `guides` are points x, y, for those that are not found
    unaided; a port may have its heading in degrees as a third. `window` is two corners of the part
    to take. `layer`, `top` and `ground` name the vias' and the planes' files or layers, and `units`
    and `drill_format` say how to read them. Raises InputError.
    """
    given = {"material": material, "er": er, "tan_delta": tan_delta, "height": height}
    given |= {"copper": copper, "roughness": roughness}
    pointers = pointers_of(guides, ports, z0)
    choices = Choices(unit_length(units), drill_digits(drill_format), layer, top, ground, True)
    with naming(path):
        board = within(read_board(Path(path), choices), window)
        if not board.top:
            raise InputError(
                "has no top copper; give the whole Gerber set, or name its layer with --top"
            )
        return _layout(board, Path(path).resolve().stem, given, fab, pointers)


def make_layout(
    top: Geometry | Iterable[Geometry],
    vias: Places,
    *,
    ground: Geometry | None = None,
    outline: Polygon | None = None,
    name: str = "board",
    material: str | None = None,
    er: float | None = None,
    tan_delta: float | None = None,
    height: float | None = None,
    copper: float | None = None,
    roughness: float | None = None,
    fab: str | None = None,
    z0: float = 50.0,
    ports: Places = (),
) -> Layout:
    """From shapely polygons of top copper, and rows of x, y and the barrel's diameter, in mm.

    With no `outline` the board ends at its feeds, and clears all other copper as the fab needs.
    With no `ground` the plane fills the board. The rest is as for `read_layout`. Raises InputError.
    """
    from siwcad.readers.boards.shapes import copper_of

    given = {"material": material, "er": er, "tan_delta": tan_delta, "height": height}
    given |= {"copper": copper, "roughness": roughness}
    holes = [Via(*row) for row in _rows(vias, (3,), "vias", "x, y and a diameter")]
    planes = [
        None if each is None else _checked(each, n)
        for n, each in (("top", top), ("ground", ground))
    ]
    board = DrawnBoard(holes, slack=1e-5)
    board.top, board.ground = (None if each is None else copper_of(each, holes) for each in planes)
    if outline is not None:
        board.outline, *others = _checked(outline, "outline")
        if others:
            raise InputError("outline: is several polygons; give one board")
    if not board.top:
        raise InputError("top: is empty; give the top copper as shapely polygons")
    board = framed(tidied(board), fab_profile(fab or "generic").edge_clearance)
    return _layout(board, str(name), given, fab, pointers_of((), ports, z0))


def _checked(shapes: Any, name: str) -> list[Polygon]:
    try:
        parts = shapely.get_parts(shapes if isinstance(shapes, Geometry) else list(shapes)).tolist()
    except TypeError:
        parts = [None]
    if not (parts and all(isinstance(part, Polygon) for part in parts)):
        raise InputError(f"{name}: give shapely polygons; buffer a line to give it a width")
    if wrong := next((part for part in parts if not part.is_valid), None):
        raise InputError(
            f"{name}: {shapely.is_valid_reason(wrong)}; mend it with shapely.make_valid"
        )
    return list(parts)


def _rows(rows: Any, sizes: tuple[int, ...], name: str, what: str) -> list[tuple[float, ...]]:
    with suppress(TypeError, ValueError):
        found = [tuple(map(float, row)) for row in rows]
        if all(len(row) in sizes and all(map(math.isfinite, row)) for row in found):
            return found
    raise InputError(f"{name}: give each as {what}")


def pointers_of(guides: Places, ports: Places, z0: float) -> Pointers:
    """Raises InputError."""
    checked_option("feed", "z0", z0)
    return Pointers(
        [(x, y) for x, y in _rows(guides, (2,), "guides", "x and y")],
        _rows(ports, (2, 3), "ports", "x and y, or x, y and a heading in degrees"),
        float(z0),
    )


def within(board: DrawnBoard, window: Sequence[float] | None) -> DrawnBoard:
    """The part of a board in a window, if one is given."""
    if window is None:
        return board
    corners: Window = _rows([window], (4,), "window", "x and y of two corners")[0]  # type: ignore[assignment]
    return cropped(board, corners)


def stack_of(board: DrawnBoard, given: Mapping[str, Any], fab: str) -> tuple[Stackup | None, str]:
    """The stack-up and a note on it; or None, and the options that it needs."""
    given = {key: value for key, value in given.items() if value is not None}
    for key, value in given.items():
        checked_option("substrate", key, value)
    stated = {key: value for key, value in board.substrate.items() if value}
    if "material" in given:
        given["material"] = laminate(given["material"]).name
        stated = {key: stated[key] for key in ("height", "copper") if key in stated}
    elif "material" in stated:
        name = stated.pop("material")
        with suppress(InputError):  # a name that the catalogue lacks says nothing
            stated["material"] = laminate(name).name
    for key, value in stated.items():
        checked_option("substrate", key, value, f"the file's {key}")
    values = stated | given
    needed = ("height",) if "material" in values else ("er", "height")
    if absent := [f"--{key}" for key in needed if key not in values]:
        return None, " and ".join(absent)
    usual: dict[str, Any] = {"copper": ONE_OUNCE} | (
        {} if "material" in values else {"tan_delta": 0.0}
    )
    substrate = Substrate(**usual | values, core=values["height"])
    stack = stackup_of(Design(substrate=substrate, fab=Fab(profile=fab)))
    if board.plies[1:]:
        stack = replace(stack, ground_copper=board.plies[0].copper, backing=board.plies[1:])
    note = (
        f"the substrate is {stack.height:g} mm of {stack.material or 'a laminate'} with εr "
        f"{stack.er:g} and tan δ {stack.tan_delta:g}, under {1e3 * stack.copper:g} µm of "
    )
    note += f"copper {1e3 * stack.roughness:g} µm rough" if stack.roughness else "smooth copper"
    if from_file := [key for key in stated if key not in given]:
        note += f" ({', '.join(from_file)}: as the file says)"
    if not stack.tan_delta and "tan_delta" not in given:
        note += "; give --tan-delta or --material, or the loss is too low"
    return stack, note


def _layout(
    board: DrawnBoard, name: str, given: Mapping[str, Any], fab: str | None, pointers: Pointers
) -> Layout:
    limits = fab_profile(fab or board.fab or "generic")
    stack, note = stack_of(board, given, limits.name)
    if stack is None:
        raise InputError(f"the substrate is not stated; give {note}")
    board.notes.append(note)
    allowance = 0.0
    if board.lists_drills:
        is_own = fab is None and board.allowance is not None
        allowance = board.allowance or 0.0 if is_own else limits.drill_oversize
        source = (
            "the files say" if is_own else f"{limits.title} does" if fab else "is usual; see --fab"
        )
        board.notes.append(
            f"the holes are listed as finished, and are taken to be drilled {allowance:g} mm over, "
            f"as {source}"
        )
    return layout_of(board, name, stack, limits.name, allowance, pointers)[0]
