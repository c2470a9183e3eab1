"""Substrate integrated waveguide filters, from a spec or a table to checked board files.

The names in `__all__` are the public interface, and every submodule is private. Each is imported
on first use, so that a quick command does not pay for the solvers.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from siwcad._version import __version__

if TYPE_CHECKING:
    from siwcad.analysis.verdict import Verdict
    from siwcad.api.boards import make_layout, read_layout
    from siwcad.api.building import Build, build, build_many
    from siwcad.api.checking import Check, check
    from siwcad.api.comparing import Comparison, compare
    from siwcad.api.coplanar_lines import CoplanarLine, coplanar_line
    from siwcad.api.designs import design_from_values, load_design, load_designs
    from siwcad.api.diagnosing import Diagnosis, diagnose
    from siwcad.api.fitting import Fit, fit
    from siwcad.api.lines import MicrostripLine, SiwLine, microstrip_line, siw_line
    from siwcad.api.simulating import simulate, write_palace_model
    from siwcad.api.templates import list_templates, write_template
    from siwcad.api.varying import Tolerance, tolerance
    from siwcad.core.errors import InputError, SiwcadError, SolverError
    from siwcad.core.findings import Finding
    from siwcad.design.keys import Design
    from siwcad.layout.model import Layout
    from siwcad.parts.assembly import lay_out
    from siwcad.solvers.response import Response
    from siwcad.synthesis import Synthesis, synthesize
    from siwcad.writers.design_file import save_design

_HOMES = {
    "api.boards": ("make_layout", "read_layout"),
    "api.building": ("Build", "build", "build_many"),
    "api.checking": ("Check", "check"),
    "api.comparing": ("Comparison", "compare"),
    "api.coplanar_lines": ("CoplanarLine", "coplanar_line"),
    "api.diagnosing": ("Diagnosis", "diagnose"),
    "api.fitting": ("Fit", "fit"),
    "api.lines": ("MicrostripLine", "SiwLine", "microstrip_line", "siw_line"),
    "api.simulating": ("simulate", "write_palace_model"),
    "api.templates": ("list_templates", "write_template"),
    "api.varying": ("Tolerance", "tolerance"),
    "analysis.verdict": ("Verdict",),
    "api.designs": ("design_from_values", "load_design", "load_designs"),
    "core.errors": ("InputError", "SiwcadError", "SolverError"),
    "core.findings": ("Finding",),
    "design.keys": ("Design",),
    "layout.model": ("Layout",),
    "parts.assembly": ("lay_out",),
    "solvers.response": ("Response",),
    "synthesis": ("Synthesis", "synthesize"),
    "writers.design_file": ("save_design",),
}

__all__ = [
    "Build",
    "Check",
    "Comparison",
    "CoplanarLine",
    "Design",
    "Diagnosis",
    "Finding",
    "Fit",
    "InputError",
    "Layout",
    "MicrostripLine",
    "Response",
    "SiwLine",
    "SiwcadError",
    "SolverError",
    "Synthesis",
    "Tolerance",
    "Verdict",
    "__version__",
    "build",
    "build_many",
    "check",
    "compare",
    "coplanar_line",
    "design_from_values",
    "diagnose",
    "fit",
    "lay_out",
    "list_templates",
    "load_design",
    "load_designs",
    "make_layout",
    "microstrip_line",
    "read_layout",
    "save_design",
    "simulate",
    "siw_line",
    "synthesize",
    "tolerance",
    "write_palace_model",
    "write_template",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            found = getattr(import_module(f"siwcad.{home}"), name)
            return globals().setdefault(name, import_module("siwcad.api.arguments").public(found))
    raise AttributeError(f"module 'siwcad' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
