"""The options that say how to read a board that was drawn elsewhere."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

import siwcad
from siwcad.cli import options
from siwcad.core.errors import InputError
from siwcad.core.units import COPPER, IMPEDANCE, LENGTH, RATIO

_QUANTITIES = {"er": RATIO, "tan_delta": RATIO, "height": LENGTH, "copper": COPPER}
_QUANTITIES |= {"roughness": LENGTH, "z0": IMPEDANCE}
_POINTS = {"port": ((2, 3), "12.5,40 or 12.5,40,180"), "guide": ((2,), "12.5,40")}
_OPTIONS = {
    "material": ("NAME", "A catalogue laminate, for its εr, loss and roughness."),
    "er": ("E", "Relative permittivity."),
    "tan_delta": ("D", "Loss tangent."),
    "height": ("H", 'Dielectric thickness, in mm or as "20 mil".'),
    "copper": ("T", 'Copper thickness, in mm or as "1 oz".'),
    "roughness": ("R", 'Copper roughness (rms), such as "0.4 um".'),
    "fab": ("NAME", "Fab profile, for its limits and its drill allowance."),
    "z0": ("OHMS", "The ports' impedance; 50 if absent."),
    "port": ("X,Y[,DEG]", "A point on a feed, and its heading. Repeatable."),
    "guide": ("X,Y", "A point in a guide to take. Repeatable."),
    "window": ("X,Y:X,Y", "Two corners of the part to take."),
    "units": ("UNIT", "mm, in, mil or um, if the file does not say."),
    "drill_format": ("I.D", "Digits before and after the point in a drill file, such as 2.5."),
    "layer": ("NAME", "The layer or drill file of the vias."),
    "top": ("NAME", "The layer or file of the top copper."),
    "ground": ("NAME", "The layer or file of the ground plane."),
}
BoardOptions = dict[str, Any]


def with_board_options(*left_out: str) -> Callable[[Any], Any]:
    """Gives a command these options, which it receives as `read_layout`'s, in `board`."""
    names = [name for name in _OPTIONS if name not in left_out]

    def decorate(command: Any) -> Any:
        @wraps(command)
        def with_options(**values: Any) -> None:
            given = {name: text for name in names if (text := values.pop(name))}
            command(**values, board=dict(_value(name, text) for name, text in given.items()))

        own = [
            each for each in inspect.signature(command).parameters.values() if each.name != "board"
        ]
        added = [_parameter(name) for name in names]
        setattr(with_options, "__signature__", inspect.Signature([*own, *added]))  # noqa: B010
        with_options.__annotations__ = {each.name: each.annotation for each in [*own, *added]}
        return with_options

    return decorate


def _parameter(name: str) -> inspect.Parameter:
    metavar, words = _OPTIONS[name]
    option = typer.Option(
        "--" + name.replace("_", "-"), metavar=metavar, help=f"Drawn board: {words}"
    )
    kind: Any = list[str] | None if name in _POINTS else str | None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def _value(name: str, text: Any) -> tuple[str, Any]:
    if name in _QUANTITIES:
        return name, options.value(text, _QUANTITIES[name], name.replace("_", "-"))
    if name in _POINTS:
        return f"{name}s", [_numbers(each, name, *_POINTS[name]) for each in text]
    if name == "window":
        return name, _numbers(text.replace(":", ","), name, (4,), "10,20:60,45")
    return name, text


def _numbers(text: str, name: str, counts: tuple[int, ...], example: str) -> list[float]:
    try:
        if len(numbers := [float(word) for word in text.split(",")]) in counts:
            return numbers
    except ValueError:
        pass
    raise InputError(f"--{name}: give it in mm, such as {example}")


def opened(source: Path, board: BoardOptions, **shared: Any) -> "Path | siwcad.Layout":
    """A drawn board as its layout. A design stays a path, and takes only `shared` options."""
    from siwcad.readers.boards import is_board

    if is_board(source):
        return siwcad.read_layout(source, **board, **shared)
    if board:
        name = (
            next(iter(board)).replace("_", "-").replace("ports", "port").replace("guides", "guide")
        )
        raise InputError(f"--{name} is for a drawn board; state it in the design", str(source))
    return source
