"""A KiCad board or footprint, of any version that is an s-expression.

gerbonara's parser reads the brackets. Its board model is not used, since it refuses any word that
its own version of KiCad did not have.
"""

import re
from collections import defaultdict
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from gerbonara.cad.kicad.sexp import parse_sexp

from siwcad.core.errors import InputError, suggest
from siwcad.core.text import read_text
from siwcad.design.catalogue.fabs import remarked
from siwcad.layout.drawn import DrawnBoard, RoutedSlot
from siwcad.layout.vias import Via
from siwcad.physics.materials import Ply
from siwcad.readers.boards import drawn, shapes
from siwcad.readers.boards import kicad_shapes as sexp
from siwcad.readers.boards.drawn import Choices
from siwcad.readers.boards.kicad_shapes import Node, children, kind_of, number, point, words
from siwcad.readers.boards.outlines import take_outline
from siwcad.readers.boards.planes import note_other_planes

_DRAWINGS = re.compile(r"segment|arc|(gr|fp)_(line|arc|circle|rect|poly|curve)")
_MASKS = {"F.Mask": "top_mask_openings", "B.Mask": "bottom_mask_openings"}


def read_kicad(path: Path, choices: Choices) -> DrawnBoard:
    """y is negated, as in the Gerbers that KiCad plots."""
    text = read_text(path).strip()
    if not text.startswith(("(kicad_pcb", "(footprint", "(module")):
        raise InputError("is not a KiCad board; name its .kicad_pcb file")
    bare = re.sub(r'"(?:[^"\\\n]|\\.)*"', "", text)
    if bare.count("(") != bare.count(")"):
        raise InputError("is cut short, with brackets left open; save it again")
    with drawn.reading("a KiCad board"):
        tree = parse_sexp(text)
        coppers = _copper_layers(tree)
        top = _named("--top", choices.top, coppers) or coppers[0]
        under = (coppers[coppers.index(top) + 1 :] or coppers[-2:])[0]
        ground = _named("--ground", choices.ground, coppers) or under
        sheet = _Sheet(
            [*coppers, *_MASKS] if choices.whole else [top, ground], coppers, top, ground
        )
        sheet.add(tree if kind_of(tree) == "kicad_pcb" else [tree], 0, 1)
        board, drawings = sheet.board, sheet.drawings
        board.allowance, board.fab = remarked(text)
        board.notes.insert(
            0,
            f"{top} is the top copper and {ground} the ground; y is negated, as in KiCad's Gerbers",
        )
        board.top = shapes.copper_of(drawings.pop(top, []))
        plane = drawings.pop(ground, [])
        board.ground = shapes.copper_of(plane) if sheet.has_plane else None
        if sheet.edges:
            take_outline(board, shapes.loops_of(sheet.edges), "Edge.Cuts")
        if choices.whole:
            for layer, field in _MASKS.items():
                setattr(board, field, shapes.copper_of(drawings.pop(layer, [])))
        _take_stack(tree, board, top, ground)
        note_other_planes(board, {name: shapes.copper_of(each) for name, each in drawings.items()})
    return board


def _copper_layers(tree: Node) -> list[str]:
    """From the top down. Before version 6 a board's items use the user's names for them."""
    listed = next(children(tree, "layers"), ["layers"])[1:] if kind_of(tree) == "kicad_pcb" else []
    names = [str(each[1]) for each in listed if str(each[2]) != "user"]
    return names if len(names) > 1 else ["F.Cu", "B.Cu"]


def _named(option: str, asked: str | None, coppers: list[str]) -> str | None:
    if asked is not None and asked not in coppers:
        raise InputError(f"{option}: there is no copper layer {asked!r}; {suggest(asked, coppers)}")
    return asked


class _Sheet:
    """Collects what is drawn on the `wanted` layers, and the holes between the two planes."""

    def __init__(self, wanted: list[str], coppers: list[str], top: str, ground: str) -> None:
        self.board = DrawnBoard(slack=drawn.METRIC_SLACK, lists_drills=True)
        self.drawings: dict[str, list[shapes.Shape]] = defaultdict(list)
        self.edges: list[list[complex]] = []
        self.has_plane = False
        """Whether the ground's layer has more than the pads of holes."""
        self._wanted, self._coppers, self._planes = wanted, coppers, (top, ground)

    def add(self, node: Node, origin: complex, turn: complex) -> None:
        """The items of the board, or of a footprint at this place."""
        for item in node:
            kind = kind_of(item)
            if kind in ("footprint", "module"):
                self.add(item, point(item, "at"), sexp.turn_of(item))
            elif kind == "pad":
                self._pad(item, origin + turn * point(item, "at"))
            elif kind == "via":
                self._via(item)
            elif kind == "zone":
                self._zone(item)
            elif _DRAWINGS.fullmatch(kind):
                if words(item, "layer")[:1] == ["Edge.Cuts"]:
                    self.edges.append([origin + turn * at for at in sexp.path_of(item)])
                elif layers := self._layers(item):
                    self._draw(layers, sexp.drawing(item), origin, turn)
            elif kind.endswith(("_text", "_text_box")) and set(self._layers(item)) - set(_MASKS):
                self._omit("text in copper")

    def _layers(self, item: Node) -> list[str]:
        names = words(item, "layer")[:1] + words(item, "layers")
        return [
            layer
            for layer in self._wanted
            for name in names
            if fnmatchcase(layer, name.replace("F&B", "[FB]"))
            or (name == "*.Cu" and layer in self._coppers)
        ]

    def _draw(
        self,
        layers: list[str],
        parts: list[shapes.Shape],
        at: complex,
        turn: complex = 1,
        is_hole: bool = False,
    ) -> None:
        placed = [shapes.placed(part, at, turn) for part in parts]
        for layer in layers:
            self.drawings[layer] += placed
        self.has_plane |= self._planes[1] in layers and not is_hole

    def _omit(self, what: str) -> None:
        if what not in self.board.omitted:
            self.board.omitted.append(what)
            self.board.notes.append(f"{what} is left out")

    def _pad(self, pad: Node, centre: complex) -> None:
        """Its angle is its own on the board, not one within its footprint."""
        turn, drill, kind = sexp.turn_of(pad), next(children(pad, "drill"), []), str(pad[2])
        sizes = [float(word) for word in words(pad, "drill") if word != "oval"]
        is_hole = bool(sizes) and kind.endswith("thru_hole")
        if (layers := self._layers(pad)) and (kind != "np_thru_hole" or not sizes):
            at = centre + turn * point(drill, "offset")
            self._draw(layers, sexp.pad_shapes(pad), at, turn, is_hole)
        if not is_hole:
            return
        width, length = min(sizes), max(sizes)
        if length > width and kind == "thru_hole":
            reach = (length - width) / 2 * turn * (1 if sizes[0] > sizes[1] else 1j)
            start, end = shapes.xy([centre - reach, centre + reach]).tolist()
            self.board.slots.append(RoutedSlot(tuple(start), tuple(end), width))
        elif length > width:
            self._omit("an unplated slot")
        else:
            holes = self.board.vias if kind == "thru_hole" else self.board.unplated
            holes.append(Via(centre.real, centre.imag, width))

    def _via(self, via: Node) -> None:
        ends = sorted(self._coppers.index(name) for name in words(via, "layers"))
        spanned = self._coppers[ends[0] : ends[-1] + 1] if ends else self._coppers
        centre = point(via, "at")
        pad = shapes.disc(centre, number(via, "size"))
        for layer in set(spanned) & set(self._wanted):
            self.drawings[layer].append(pad)
        if len(spanned) < len(self._coppers):
            self.board.omitted += {"the depth of blind vias"} - set(self.board.omitted)
        if not words(via, "drill"):
            self._omit("any via with no stated drill")
        elif set(self._planes) <= set(spanned):
            self.board.vias.append(Via(centre.real, centre.imag, number(via, "drill")))

    def _zone(self, zone: Node) -> None:
        if next(children(zone, "keepout"), None) or not (layers := self._layers(zone)):
            return
        fills = list(sexp.zone_fill(zone))
        if not fills and set(layers) & set(self._planes):
            raise InputError(
                f"has a zone on {layers[0]} that is not filled, so its copper is unknown; fill all "
                "zones in KiCad (press B), and save it"
            )
        for layer, parts in fills:
            self._draw([layer] if layer in layers else [], parts, 0)


def _take_stack(tree: Node, board: DrawnBoard, top: str, ground: str) -> None:
    stack = next(children(next(children(tree, "setup"), []), "stackup"), [])
    coppers: dict[str, float] = {}
    plies, under = [], []
    for layer in children(stack, "layer"):
        kind = " ".join(words(layer, "type"))
        if kind == "copper":
            coppers[str(layer[1])] = number(layer, "thickness")
        elif kind in ("core", "prepreg"):
            under.append(next(reversed(coppers), ""))
            plies.append((kind, layer))
    names = list(coppers)
    if not (top in names and ground in names and abs(names.index(top) - names.index(ground)) == 1):
        return
    with suppress(ValueError, ZeroDivisionError):
        sheets = [_dielectric(layer) for _, layer in plies]
        own = under.index(min(top, ground, key=names.index))
        board.substrate = sheets[own] | {"copper": coppers[top]}
        board.substrate["material"] = " ".join(words(plies[own][1], "material"))
        if top == names[0]:
            board.plies = tuple(
                Ply(kind, sheet["height"], sheet["er"], coppers[name])
                for (kind, _), sheet, name in zip(plies, sheets, names[1:], strict=True)
            )


def _dielectric(layer: Node) -> dict[str, float]:
    """Its sublayers are in series."""
    heights, ers, losses = (
        [float(each[1]) for each in children(layer, name)]
        for name in ("thickness", "epsilon_r", "loss_tangent")
    )
    gaps = [height / er for height, er in zip(heights, ers, strict=True)]
    loss = sum(gap * each for gap, each in zip(gaps, losses, strict=True)) / sum(gaps)
    return {"height": sum(heights), "er": sum(heights) / sum(gaps), "tan_delta": loss}
