"""A board in the files that go to a fab: one of them, a folder or a zip."""

import json
import re
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

import shapely

from siwcad.core.errors import InputError, suggest
from siwcad.design.catalogue.fabs import remarked
from siwcad.layout.drawn import DrawnBoard
from siwcad.physics.materials import Ply
from siwcad.readers.boards import drawn, roles
from siwcad.readers.boards.drawn import Choices
from siwcad.readers.boards.drill_formats import SIDE_FILES, Format
from siwcad.readers.boards.excellon import Holes, is_excellon, read_excellon
from siwcad.readers.boards.gerber import Gerber, is_gerber
from siwcad.readers.boards.outlines import take_outline
from siwcad.readers.boards.planes import note_other_planes
from siwcad.readers.boards.shapes import copper_of

_SPAN = re.compile(r"FileFunction,(?:Non)?Plated,(\d+),(\d+)")
_UNPLATED = re.compile(r"npth|(non|un)[-_ ]?plated|[-_]np\b", re.IGNORECASE)


def has_fab_files(texts: dict[str, str]) -> bool:
    """Whether any of these is a Gerber or a drill file."""
    return any(is_gerber(text) or is_excellon(text) for text in texts.values())


def read_fab_set(texts: dict[str, str], choices: Choices) -> DrawnBoard:
    """From each text file, by its path within the set."""
    board = DrawnBoard(slack=drawn.METRIC_SLACK, lists_drills=True)
    functions = _read_job(texts, board)
    found = {
        name: roles.of_file(name, text, functions.get(PurePosixPath(name).name, ""))
        for name, text in texts.items()
        if is_gerber(text)
    }
    drills = [name for name, text in texts.items() if name not in found and is_excellon(text)]
    if choices.layer is not None:
        drills = [_named("--layer", choices.layer, [*drills, *found])]
    elif not drills:  # where both are there, the Gerber ones repeat the others
        drills = [name for name, role in found.items() if role == roles.HOLES]
        drills = drills or (list(found) if list(found.values()) == [None] else [])
    if not drills:
        raise InputError(
            "holds no drill data; name a design (.toml, .csv, .xlsx), a drill file, a Gerber "
            "folder or zip with one, a DXF, a GDSII or a KiCad board"
            + (", or name the Gerber file of the holes with --layer" if found else "")
        )
    if len(folders := {str(PurePosixPath(name).parent) for name in drills}) > 1:
        raise InputError(
            f"holds drill files in several folders ({', '.join(sorted(folders)[:6])}); name the "
            "folder of one board, or its drill file with --layer"
        )
    planes = _read_artwork(texts, found, choices, board)
    side_text = "\n".join(text for name, text in texts.items() if SIDE_FILES.search(name))
    guessed: list[Format] = []
    for name in sorted(drills, key=lambda each: -len(texts[each])):
        if name in found:
            file = Gerber(name, texts[name])
            holes = Holes(*file.holes(), [], 0, file.in_inches, "drawn as Gerber")
        else:
            holes = read_excellon(name, texts[name], side_text, choices, board, guessed)
        _add_holes(name, texts[name], holes, board, asked=choices.layer is not None)
    board.allowance, board.fab = remarked("".join(texts[name] for name in drills))
    board.top, board.ground = (p and copper_of(p, board.vias) for p in (board.top, board.ground))
    if choices.whole:
        others = {name: Gerber(name, texts[name]).image() for name in planes}
        note_other_planes(board, others)
    return board


def _named(option: str, asked: str, names: list[str]) -> str:
    for name in names:
        if asked.casefold() in (name.casefold(), PurePosixPath(name).name.casefold()):
            return name
    raise InputError(f"{option}: there is no such file as {asked!r}; {suggest(asked, names)}")


def _read_artwork(
    texts: dict[str, str], found: dict[str, str | None], choices: Choices, board: DrawnBoard
) -> list[str]:
    """Reads the planes, the outline and the masks, and returns the other copper files' names."""

    def one(role: str, option: str = "", asked: str | None = None) -> str | None:
        names = [name for name, each in found.items() if each == role]
        if asked is not None:
            return _named(option, asked, list(found))
        if len(names) > 1 and option:
            raise InputError(
                f"has several files of {role} ({', '.join(names[:6])}); name one with {option}"
            )
        return next(iter(names), None)

    top = one(roles.TOP, "--top", choices.top)
    ground = one(roles.ground_among(found.values()), "--ground", choices.ground)
    for field, name in (("top", top), ("ground", ground)):
        if name is not None:
            file = Gerber(name, texts[name])
            setattr(board, field, file.image())
            board.slack = drawn.INCH_SLACK if file.in_inches else board.slack
            board.notes.append(f"{name} is the {field}" + " copper" * (field == "top"))
    if name := one(roles.OUTLINE):
        take_outline(board, Gerber(name, texts[name]).loops(), name)
    for field, role in (("top", roles.TOP_MASK), ("bottom", roles.BOTTOM_MASK)):
        if choices.whole and (name := one(role)):
            setattr(board, f"{field}_mask_openings", copper_of(Gerber(name, texts[name]).image()))
    return [n for n, role in found.items() if roles.is_copper(role) and n not in (top, ground)]


def _add_holes(name: str, text: str, holes: Holes, board: DrawnBoard, asked: bool) -> None:
    if (span := _SPAN.search(text)) and 1 not in map(int, span.groups()) and not asked:
        board.notes.append(f"{name} is left out, as its holes do not reach the top copper")
        board.omitted.append(f"the buried holes of {name}")
        return
    if "FileFunction,NonPlated" in text or (
        _UNPLATED.search(PurePosixPath(name).name) and not asked
    ):
        routed = holes.unplated_slots + len(holes.slots)
        holes = holes._replace(
            plated=[], slots=[], unplated=holes.plated + holes.unplated, unplated_slots=routed
        )
    board.vias += holes.plated
    board.slots += holes.slots
    board.unplated += holes.unplated
    board.slack = drawn.INCH_SLACK if holes.in_inches else board.slack
    counts = {
        "plated holes": len(holes.plated),
        "plated slots": len(holes.slots),
        "unplated holes": len(holes.unplated),
        "unplated slots": holes.unplated_slots,
    }
    listed = " and ".join(f"{count} {what}" for what, count in counts.items() if count)
    board.notes.append(f"{name} gives {listed or 'no holes'}, {holes.how}")
    if holes.unplated_slots:
        board.omitted.append(f"the unplated slots of {name}")
    if holes.plated and board.outline is not None:
        inside = shapely.contains_xy(board.outline.buffer(1), [via[:2] for via in holes.plated])
        if inside.mean() < 0.5:
            raise InputError(
                f"{name} puts most of its holes off the board, read {holes.how}; give its real "
                "format with --drill-format, or export it from the same origin as the Gerbers"
            )


def _read_job(texts: dict[str, str], board: DrawnBoard) -> dict[str, str]:
    """Takes the stack-up from a job file, and returns each file's function."""
    for name in (name for name in texts if name.lower().endswith(".gbrjob")):
        with suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):
            job = json.loads(texts[name])
            functions = {e["Path"]: str(e["FileFunction"]) for e in job.get("FilesAttributes", ())}
            _take_stack(job.get("MaterialStackup", ()), board)
            return functions
        board.notes.append(f"{name} is damaged, so its stack-up is not used")
    return {}


def _take_stack(entries: list[dict[str, Any]], board: DrawnBoard) -> None:
    coppers, cores = (
        [e for e in entries if e["Type"] == kind] for kind in ("Copper", "Dielectric")
    )
    if not (coppers and cores):
        return
    names = {"height": "Thickness", "er": "DielectricConstant", "tan_delta": "LossTangent"}
    values: dict[str, Any] = {key: float(cores[0][n]) for key, n in names.items() if n in cores[0]}
    if "Thickness" in coppers[0]:
        values["copper"] = float(coppers[0]["Thickness"])
    board.substrate = values | {"material": str(cores[0].get("Material", ""))}
    with suppress(KeyError, ValueError):
        board.plies = tuple(
            Ply(
                "prepreg" if "prepreg" in str(core.get("Name")).lower() else "core",
                float(core["Thickness"]),
                float(core["DielectricConstant"]),
                float(copper["Thickness"]),
            )
            for core, copper in zip(cores, coppers[1:], strict=True)
        )
