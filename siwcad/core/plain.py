"""NumPy's values as Python's own, without importing NumPy."""

from typing import Any

_MOST_ITEMS = 1_000_000


def plain(value: Any) -> Any:
    """A NumPy scalar as a number or text, and an array as a tuple. Anything else is left alone."""
    if not (hasattr(value, "dtype") and hasattr(value, "tolist")) or isinstance(value, type):
        return value
    if getattr(value, "ndim", 0):
        rows = value.__array__()  # the rows of a matrix are matrices, without end
        return tuple(map(plain, rows)) if value.size <= _MOST_ITEMS else value
    if value.dtype.kind == "f":
        return float(str(value))  # by its digits: a float32's 0.508 is 0.508, not 0.50800002
    return value.tolist()
