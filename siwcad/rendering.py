"""Fills the package's text templates. HTML and XML ones escape every value."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from siwcad.names import printable


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "resources"),
        autoescape=jinja2.select_autoescape(["html", "xml"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=_shown,
    )


def _shown(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.9g}"
    return printable(value) if type(value) is str else value


def render(template: str, **values: Any) -> str:
    """The template in `resources` with these values."""
    return _environment().get_template(template).render(values)
