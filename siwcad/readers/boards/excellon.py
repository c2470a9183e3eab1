"""Holes and slots in an Excellon file. Its numbers are made plain; gerbonara does the rest."""

import re
import warnings
from typing import NamedTuple

import numpy as np
from gerbonara import ExcellonFile
from gerbonara.graphic_objects import Flash
from gerbonara.utils import MM

from siwcad.core.errors import InputError
from siwcad.core.limits import MAX_VIAS
from siwcad.layout.drawn import DrawnBoard, RoutedSlot
from siwcad.layout.vias import Via
from siwcad.readers.boards import drawn
from siwcad.readers.boards.drawn import Choices
from siwcad.readers.boards.drill_formats import Format, best_shift, stated_format, usual_digits

_HEADER = re.compile(r"^\s*(M48|T\d+([FS]\d+)*C[\d.]+|;.*Holesize)", re.MULTILINE)
_NUMBER = re.compile(r"(?<=[XY])([+-]?)([\d.]+)")
_SLOT = re.compile(r"((?:[XY][-+\d.]+)*)G85((?:[XY][-+\d.]+)+)")
_LISTED_TOOL = re.compile(r";(?:T\d+)?\s*Holesize (\d+)\. = ([\d.]+) .*?(NON_)?PLATED (MILS|MM)")
# Statements that move no hole, or that `stated_format` has read.
_IDLE = re.compile(
    r";(?!\s*TYPE=|.*AperFunction| Contents:)|M4[78]|%|FMAT|VER|G90|M7[12]|INCH|METRIC|M95|G81"
)


class Holes(NamedTuple):
    """What one drill file holds, in mm. `how` tells the user how its numbers were read."""

    plated: list[Via]
    slots: list[RoutedSlot]
    unplated: list[Via]
    unplated_slots: int
    in_inches: bool
    how: str


def is_excellon(text: str) -> bool:
    """Whether it defines a tool, or has the header that would."""
    return bool(_HEADER.search(text[:20_000]))


def read_excellon(
    name: str, text: str, side_text: str, choices: Choices, board: DrawnBoard, known: list[Format]
) -> Holes:
    """`board` is what is known so far, and `known` the guessed formats of its other drill files."""
    _refuse_unusable(name, text)
    lines = [line.strip() for line in text.split("\n")]
    bare = (_NUMBER.findall(line) for line in lines if line[:1] != ";")
    numbers = [number for found in bare for _, number in found if "." not in number]
    form = stated_format(text, side_text, numbers)
    if form.scale is None:
        if choices.scale not in (1.0, 25.4):
            raise InputError(f"{name} does not state its unit; give it with --units mm or in")
        form = form._replace(scale=choices.scale)
    if not any(map(int, numbers)):
        return _parsed(name, lines, form._replace(digits=usual_digits(form)), "")
    if digits := choices.digits or form.digits:
        source = "--drill-format says" if choices.digits else "is stated"
        return _parsed(name, lines, form._replace(digits=digits), ", as {}.{} as " + source)

    form = form._replace(digits=(usual := usual_digits(form)))
    trial = _parsed(name, lines, form, "")
    ends = [Via(*slot.start, slot.width) for slot in trial.slots]
    found = best_shift(np.array([*trial.plated, *ends] or trial.unplated).reshape(-1, 3), board)
    if found is not None:
        shift, reason = found
        whole, parts = usual
        digits = (whole + shift, parts) if form.from_left else (whole, parts - shift)
    elif sibling := next((each for each in known if each.scale == form.scale), None):
        digits, reason = sibling.digits, "the other drill file has that"
    if digits is None or min(digits) < 1:
        raise InputError(
            f"{name} does not say where its numbers' point stands, and nothing beside it shows "
            "that; give --drill-format, such as {}.{}, or add the copper or the outline".format(
                *usual
            )
        )
    known.append(form := form._replace(digits=digits))
    return _parsed(name, lines, form, ", as {}.{}: a guess, but " + reason)


def _refuse_unusable(name: str, text: str) -> None:
    if not re.search(r"^\s*M(30|00|02)\s*$", text, re.MULTILINE):
        raise InputError(f"{name} is cut short, with no end mark; export it again")
    repeats = sum(int(count[:9]) for count in re.findall(r"^\s*R(\d+)", text, re.MULTILINE))
    if text.count("\n") > 3 * MAX_VIAS or repeats > MAX_VIAS:
        raise InputError(
            f"{name} has over {MAX_VIAS:,} holes, which is the limit; export one board"
        )
    for pattern, what in (
        (r"G0?[23](?=[XYAIJ]|$)|G3[23]", "routes an arc"),
        (r"M25|M0?2X|G93X0*\.?0*[1-9]|G93X[0.]*Y0*\.?0*[1-9]", "repeats or shifts a pattern"),
    ):
        if found := re.search(rf"^\s*({pattern})", text, re.MULTILINE):
            line = text.count("\n", 0, found.start(1)) + 1
            raise InputError(
                f"{name}: line {line} {what}, which siwcad does not read; export plain holes and "
                "straight slots"
            )


def _plain(lines: list[str], form: Format) -> list[tuple[int, str]]:
    """Each statement with the number of its line, in the one dialect that leaves no doubt."""
    tools, body = [], []
    unit = "INCH" if form.scale == 25.4 else "METRIC"
    listed = {int(m[1]): m for line in lines if (m := _LISTED_TOOL.match(line))}
    for number, tool in listed.items():
        size = float(tool[2]) * (0.0254 if tool[4] == "MILS" else 1) / (form.scale or 1)
        tools += [f";TYPE={tool[3] or ''}PLATED", f"T{number}C{size:.8f}"]
    # Allegro may select no tool, and stop the machine between one and the next.
    waiting = [] if any(re.match(r"T\d", line) for line in lines) else sorted(listed)
    for number, line in enumerate(["M00", *lines]):
        if line == "M00" and waiting:
            body.append((number, f"T{waiting.pop(0)}"))
        elif not line or line in ("M00", "M02", "M30") or _IDLE.match(line):
            continue
        elif line[0] == ";":
            unplated = re.search(r"NON_PLATED|Non-?Plated", line)
            body.append((number, ";TYPE=NON_PLATED" if unplated else ";TYPE=PLATED"))
        elif pick := re.fullmatch(r"T(\d+)(?:[FS]\d+)*(?:C([\d.]+))?(?:[A-Z][\d.]+)*", line):
            if pick[2] and int(pick[1]) not in listed:
                body.append((number, f"T{pick[1]}C{float(pick[2]):.8f}"))
            body.append((number, f"T{pick[1]}"))
        elif line == "G91":
            body.append((number, "ICI,ON"))
        else:
            line = _NUMBER.sub(lambda m: m[1] + form.decimal(m[2]), line.replace(" ", ""))
            slot = _SLOT.fullmatch(line)
            steps = (
                (f"G00{slot[1] or ''}", "M15", f"G01{slot[2]}", "M16", "G05") if slot else [line]
            )
            body += [(number, step) for step in steps]
    return [(0, line) for line in ("M48", unit, *tools, "%", "G05")] + body + [(0, "M30")]


def _parsed(name: str, lines: list[str], form: Format, how: str) -> Holes:
    with drawn.reading("a drill file", name):
        plain = _plain(lines, form)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            objects = ExcellonFile.from_string("\n".join(line for _, line in plain)).objects
        lost = (each for each in caught if "before first tool" in str(each.message))
        if first := next(lost, None):
            raise SyntaxError(str(first.message))
    except SyntaxError as error:
        found = re.match(r"<unknown>:(\d+) ", str(error))
        number, line = plain[int(found[1]) - 1] if found else (0, "")
        cause = "is no Excellon statement that siwcad reads"
        if line[:1] in "TXY" and "tool" in str(error).lower():
            cause = "uses a tool whose size the file does not give"
        raise InputError(f"{name}: line {number} {cause}; export it again, with a header") from None
    plated: list[Via] = []
    unplated: list[Via] = []
    slots, routed = [], 0
    for item in objects:
        width, is_plated = MM(item.aperture.diameter, item.unit), item.aperture.plated is not False
        corners = [(item.x, item.y)] if isinstance(item, Flash) else [item.p1, item.p2]
        ends = [(MM(x, item.unit), MM(y, item.unit)) for x, y in corners]
        if isinstance(item, Flash):
            (plated if is_plated else unplated).append(Via(*ends[0], width))
        elif is_plated:
            slots.append(RoutedSlot(ends[0], ends[1], width))
        else:
            routed += 1
    unit = "in inches" if form.scale == 25.4 else "in mm"
    return Holes(
        plated, slots, unplated, routed, form.scale == 25.4, unit + how.format(*form.digits or ())
    )
