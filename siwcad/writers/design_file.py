"""Writes a design as TOML or as a dimension table."""

import csv
import io
import json
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from siwcad.core.errors import InputError
from siwcad.core.files import write_file
from siwcad.core.names import printable
from siwcad.design.keys import (
    FORMAT_VERSION,
    SECTIONS,
    VARIANT_SECTIONS,
    Design,
    parameters,
    stated_values,
)
from siwcad.design.schema import design_to_values, dimensions_of
from siwcad.design.values import stop_to_values

FORMULA_STARTS = ("=", "+", "-", "@", "'", "\t", "\r")
_STOP_PARTS = {
    "at": ("GHz", "stop frequency"),
    "from": ("GHz", "start of a stop band"),
    "to": ("GHz", "end of a stop band"),
    "db": ("dB", "least attenuation"),
}


class Row(NamedTuple):
    """One line of a dimension table."""

    section: str
    label: str
    value: Any
    unit: str
    meaning: str


def table_rows(design: Design) -> Iterator[Row]:
    """Each stated value under its symbol, or under its key where it has none."""
    for section, key, parameter, value in stated_values(design):
        unit, meaning = parameter.quantity.unit, parameter.meaning
        if parameter.kind == "rejections":
            for number, stop in enumerate(value, 1):
                for part, size in stop_to_values(stop).items():
                    yield Row(section, f"{key}{number}_{part}", size, *_STOP_PARTS[part])
        elif parameter.kind == "numbers":
            for number, item in enumerate(value, 1):
                yield Row(section, f"{parameter.symbols[0]}{number}", item, unit, meaning)
        else:
            yield Row(section, next(iter(parameter.symbols), key), value, unit, meaning)


def design_to_toml(design: Design) -> str:
    """The design file, with each key's meaning beside it."""
    values = design_to_values(design)
    lines = [f"{key} = {_toml(values[key])}" for key in ("format", "name")]
    for section in (name for name in SECTIONS if name in values):
        lines += ["", f"[{section}]", *_key_lines(section, values[section])]
    for variant in values.get("variant", ()):
        lines += ["", "[[variant]]", f"shift = {_toml(variant['shift'])}"]
        for section in VARIANT_SECTIONS:
            lines += [f"[variant.{section}]", *_key_lines(section, variant.get(section, {}))]
    return "\n".join(lines) + "\n"


def _key_lines(section: str, values: dict[str, Any]) -> Iterator[str]:
    for key, value in values.items():
        parameter = parameters(section)[key]
        unit = f", {parameter.quantity.unit}" if parameter.quantity.unit else ""
        yield f"{f'{key} = {_toml(value)}':30}  # {parameter.meaning}{unit}"


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def design_to_csv(design: Design) -> str:
    """The dimension table. Text that a spreadsheet would run as a formula gets an apostrophe."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(["parameter", "value", "unit", "meaning"])
    rows = [
        Row("", "name", design.name, "", "base name of the outputs"),
        Row("", "format", FORMAT_VERSION, "", "version of the file's format"),
        *table_rows(design),
    ]
    for number, variant in enumerate(design.variants, 1):
        shift = Row("", "shift", variant.shift, "", "shift of this copy's centre, in %")
        own = (shift, *table_rows(dimensions_of(variant)))
        rows += [row._replace(label=f"variant{number}.{row.label}") for row in own]
    for _, label, value, unit, meaning in rows:
        if isinstance(value, str) and value.startswith(FORMULA_STARTS):
            value = f"'{value}"
        writer.writerow(
            [label.replace("εr", "er").replace("tan δ", "tan_delta"), value, unit, meaning]
        )
    return stream.getvalue()


def save_design(design: Design, path: str | Path, *, remarks: Sequence[str] = ()) -> None:
    """Write a design file under any `remarks`, or a table without them if `path` ends in .csv."""
    path = Path(path)
    refuse_unsavable(path)
    lines = (line for remark in remarks for line in textwrap.wrap(printable(remark), 98))
    text = "".join(f"# {line}\n" for line in lines) + design_to_toml(design)
    write_file(path, (design_to_csv(design) if path.suffix.lower() == ".csv" else text).encode())


def refuse_unsavable(path: Path) -> None:
    """Raise unless a design can be saved under this name."""
    if path.suffix.lower() not in (".toml", ".csv"):
        raise InputError("cannot be written in that form; end the name in .toml or .csv", str(path))
