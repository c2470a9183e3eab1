"""How a design's key is declared: its kind, unit, symbols, range and meaning."""

from dataclasses import dataclass, field
from typing import Any, Literal

from siwcad.core.limits import MAX_BOARD_MM, MAX_FREQUENCY_GHZ
from siwcad.core.units import FREQUENCY, LENGTH, RATIO, Quantity

Kind = Literal["number", "numbers", "integer", "text", "flag", "rejections"]
USUAL_GHZ = (0.1, 330.0)


@dataclass(frozen=True)
class Parameter:
    """The declaration of one key. A list's symbol takes a number from 1: L1, L2 and so on.

    `usual` is where most values lie, `percent` is what "1 %" means if the key takes per cents, and
    `is_band` marks a list that may be written as a range.
    """

    meaning: str
    kind: Kind = "number"
    quantity: Quantity = RATIO
    symbols: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    low: float = 0.0
    high: float = MAX_BOARD_MM
    usual: tuple[float, float] | None = None
    percent: float = 0.0
    is_band: bool = False


class _Unstated:
    """Marks a default that reads as a plain value, as callers rely on, yet may still be filled."""


class _UnstatedNumber(_Unstated, float):
    pass


class _UnstatedText(_Unstated, str):
    pass


SMOOTH, CONSTANT = _UnstatedNumber(0.0), _UnstatedText("constant")


def is_stated(value: object) -> bool:
    """Whether a key's value was given or filled in, and is not merely what absence reads as."""
    return value is not None and not isinstance(value, _Unstated)


def key(
    meaning: str, quantity: Quantity = RATIO, *symbols: str, default: Any = None, **more: Any
) -> Any:
    """A section's field, with its declaration attached."""
    if quantity is FREQUENCY:
        more = {"low": 1e-3, "high": MAX_FREQUENCY_GHZ, "usual": USUAL_GHZ, **more}
    elif quantity is LENGTH:
        more = {"low": 1e-3, **more}
    parameter = Parameter(meaning, quantity=quantity, symbols=symbols, **more)
    return field(default=default, metadata={"parameter": parameter})


def choice(meaning: str, *choices: str, default: str | None = None) -> Any:
    """A key of text; with `choices`, one of those."""
    return key(meaning, kind="text", choices=choices, default=default)


def lengths(meaning: str, symbol: str, **more: Any) -> Any:
    """A key that is a list of lengths."""
    return key(meaning, LENGTH, symbol, kind="numbers", **more)
