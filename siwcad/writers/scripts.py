"""What the writers of solvers' scripts share: their templates, numbers, tables and comments."""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from string import Template

from siwcad.layout.launch import PTFE
from siwcad.solvers.solids.model import SolidModel
from siwcad.solvers.solids.shapes import BORE, LAMINATE, Length

_RESOURCES = Path(__file__).parent / "resources"
WIDTH = 96
SWEEP_POINTS = 801


def filled(template: str, **values: object) -> bytes:
    """A file, in ASCII. Not by Jinja, which would take longer to compile it than all the rest."""
    text = (_RESOURCES / template).read_text(encoding="ascii")
    return Template(text).substitute(values).encode("ascii")


def number(value: float) -> str:
    """To a millionth, with no exponent and no needless zero."""
    return f"{round(value, 6) + 0.0:.6f}".rstrip("0").rstrip(".")


def packed(items: Iterable[str], width: int) -> list[str]:
    """Items with commas between them, as few lines of about this width."""
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1]) + len(item) + 2 <= width:
            lines[-1] += ", " + item
        else:
            lines.append(item)
    return lines


def remark_lines(remarks: Iterable[str], lead: str = "") -> str:
    """Each remark as an item of a list, with `lead` before every line."""
    return "".join(
        textwrap.fill(each, WIDTH, initial_indent=f"{lead}- ", subsequent_indent=f"{lead}  ") + "\n"
        for each in remarks
    )


def expression(length: Length, unit: str = "") -> str:
    """Such as "sub_h + 2*copper_t - 0.5mm"."""
    terms = [(n, name if abs(n) == 1 else f"{abs(n)}*{name}") for name, n in length.terms]
    if number(length.mm) != "0" or not terms:
        terms.append((-1 if round(length.mm, 6) < 0 else 1, number(abs(length.mm)) + unit))
    text = "".join(f" {'-' if sign < 0 else '+'} {term}" for sign, term in terms)
    return text[3:] if text[1] == "+" else "-" + text[3:]


def dielectric_variables(
    model: SolidModel, mark: str = ""
) -> tuple[dict[str, str], dict[str, tuple[str, str]]]:
    """The laminates' variables, each name after `mark`; and each dielectric's εr and tan δ."""
    first = model.permittivities[LAMINATE]
    names = {name: f"{mark}er{name.removeprefix(LAMINATE)}" for name in model.permittivities}
    variables = {names[name]: number(each.real) for name, each in model.permittivities.items()}
    variables[f"{mark}tan_delta"] = number(abs(first.imag) / first.real)
    dielectrics = {name: (er, f"{mark}tan_delta") for name, er in names.items()}
    if model.layout.launch:
        dielectrics[BORE] = number(PTFE), "0"
    return variables, dielectrics
