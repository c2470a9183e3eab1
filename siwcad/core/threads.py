"""Holds the linear algebra to one thread."""

import sys
from contextlib import AbstractContextManager
from functools import cache
from typing import Any


@cache
def _pools(with_scipy: bool) -> Any:
    """A controller knows only the libraries that were loaded before it, and SciPy has its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Threads only slow these small matrices, and would make the last digits vary by machine."""
    limit: AbstractContextManager[Any] = _pools("scipy.linalg" in sys.modules).limit(limits=1)
    return limit
