"""A change to a design: how a message words it, and what it makes of the design."""

import json
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from siwcad.design.keys import Design
from siwcad.design.parameters import is_stated
from siwcad.design.schema import design_to_values, read_design
from siwcad.parts.checks import design_problems

Redo = Literal["", "retune", "anew"]
_REDONE: dict[Redo, str] = {
    "": "",
    "retune": "run `siwcad synth --retune`",
    "anew": "leave the dimensions to siwcad",
}
_FIGURES = ("er", "tan_delta", "roughness", "dielectric", "frequency", "core", "er_tolerance")
# What is no dimension, but says which kind of board is wanted. Only slots have a slot_width.
_KINDS = {
    "guide": ("cutoff", "standard"),
    "feed": ("type", "z0", "connector", "land"),
    "filter": ("topology", "opening_reference", "slot_width"),
}


@dataclass(frozen=True)
class Change:
    """`values` are by "section.key", as a design file holds them, and None leaves a key out.

    `redo` says what is then synthesized again. `catalogue` drops the laminate's stated figures.
    """

    values: dict[str, Any] = field(default_factory=dict)
    redo: Redo = ""
    catalogue: bool = False

    def then(self, later: "Change") -> "Change":
        """Both changes as one."""
        values, redo = self.values | later.values, max(self.redo, later.redo, key=[*_REDONE].index)
        if redo == "anew":
            values = {key: each for key, each in values.items() if not is_dimension(key)}
        return Change(values, redo, self.catalogue or later.catalogue)

    def words(self) -> str:
        """Such as `set guide.via_pitch = 2, and leave out guide.body_width`."""
        given = [f"{key} = {_toml(each)}" for key, each in self.values.items() if each is not None]
        gone = [key for key, each in self.values.items() if each is None]
        clauses = [
            *([f"set {_listed(given)}"] if given else []),
            *([f"leave out {_listed(gone)}"] if gone else []),
            *(["leave the laminate's figures to the catalogue"] if self.catalogue else []),
            *([_REDONE[self.redo]] if self.redo else []),
        ]
        return ", ".join([*clauses[:-1], ("and " if clauses[1:] else "") + clauses[-1]])

    def applied(self, design: Design) -> Design:
        """The changed design, before any retuning. Raises InputError if it is no design."""
        if self.redo == "anew":
            design = without_dimensions(design)
        values = design_to_values(design)
        dropped = dict.fromkeys(f"substrate.{key}" for key in _FIGURES if self.catalogue)
        for name, value in (dropped | self.values).items():
            section, key = name.split(".")
            values.setdefault(section, {})[key] = value
            if value is None:
                del values[section][key]
        return read_design(values, design_problems)


def without_dimensions(design: Design) -> Design:
    """Only the spec, the board, and the kinds of guide, feed and filter."""
    bare = {}
    for section, kinds in _KINDS.items():
        stated = getattr(design, section)
        bare[section] = type(stated)(**{key: getattr(stated, key) for key in kinds})
    return replace(design, variants=(), spec=replace(design.spec, tuned_band=None), **bare)


def has_figures(design: Design) -> bool:
    """Whether it states any of its laminate's own figures."""
    return any(is_stated(getattr(design.substrate, key)) for key in _FIGURES)


def is_dimension(name: str) -> bool:
    """Whether synthesis would choose this "section.key"."""
    section, key = name.split(".")
    return section in _KINDS and key not in _KINDS[section]


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(each)}' for key, each in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else f"{value:.10g}"
