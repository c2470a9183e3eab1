"""Writes keys.md from the design's own declarations: python docs/make_keys.py"""

from dataclasses import fields
from pathlib import Path

from siwcad.design.keys import SECTIONS
from siwcad.design.words import OTHER_NAMES, declared_keys

INTRODUCTION = """# Keys of a design

`python docs/make_keys.py` makes this page. A list's symbol takes a number in tables: L1, L2 and so
on. Above the sections stand `format` (2) and `name` (the file's stem, if absent). In the other
names of a key, case, spaces and underscores do not matter: `w_siw` is also Wsiw.
"""


def page():
    lines = [INTRODUCTION]
    for section, declaration in SECTIONS.items():
        lines += [
            f"## [{section}]\n",
            "| Key | Symbol | Unit | Meaning | Also read as |",
            "|---|---|---|---|---|",
        ]
        defaults = {item.name: item.default for item in fields(declaration)}
        for key, parameter in declared_keys(section).items():
            meaning = parameter.meaning
            if parameter.kind == "numbers":
                meaning = f"list: {meaning}"
            elif parameter.kind == "rejections":
                meaning = f"list of `{{ at, db }}` or `{{ from, to, db }}`: {meaning}"
            if parameter.choices:
                meaning += ": " + " or ".join(f'`"{each}"`' for each in parameter.choices)
            if defaults.get(key) not in (None, ()):
                meaning += f" (default {defaults[key]})"
            symbols = ", ".join(parameter.symbols)
            others = ", ".join(OTHER_NAMES.get(f"{section}.{key}", "").split())
            unit = parameter.quantity.unit
            lines.append(f"| `{key}` | {symbols} | {unit} | {meaning} | {others} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("keys.md").write_text(page(), encoding="utf-8", newline="\n")
