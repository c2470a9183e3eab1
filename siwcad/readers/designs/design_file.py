"""Reads a TOML design file."""

import re
import tomllib
from typing import Any

from siwcad.core.errors import InputError
from siwcad.design.keys import SECTIONS, Design
from siwcad.design.schema import read_design
from siwcad.design.validation import Checks
from siwcad.design.words import key_named

_WORD_PROCESSED = str.maketrans("“”„‘’\u00a0\u202f−", '"""\'\'  -')
_LONGEST_DESIGN = 1_000_000  # characters; the parser is slow on more, and a real one has 1,000


def design_from_toml(text: str, name: str, source: str, checks: Checks) -> Design:
    """The design in a file's text. `name` stands in if the file gives none."""
    return read_design(_parse(text, source), checks, name=name, source=source, places=_places(text))


def _parse(text: str, source: str) -> dict[str, Any]:
    if len(re.sub(r"(?m)^#.*", "", text)) > _LONGEST_DESIGN:
        raise InputError("is far too long for a design; check that it is the right file", source)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            unfenced = re.sub(r"(?m)^```\w*[ \t]*$", "", text)  # as it is pasted from a page
            return tomllib.loads(unfenced.translate(_WORD_PROCESSED))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{error}; {_mend(text, str(error))}", source) from None


def _mend(text: str, message: str) -> str:
    number = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(number[1]) - 1].split("#")[0] if number else ""
    if re.search(r"=\s*\d+,\d", line):
        return "write a decimal point, not a comma"
    if re.search(r"=\s*(\[\s*)?([\d.]+\s*)?[^\W\d]", line) and "overwrite" not in message:
        return 'put text, and a number with its unit, in quotes: height = "20 mil"'
    return "write each key once, as key = value, and close every quote and bracket"


def _places(text: str) -> dict[str, str]:
    places, section = {}, ""
    for number, line in enumerate(text.split("\n", 5000)[:5000], 1):
        if header := re.match(r"\s*\[+\s*([\w.]+)\s*\]", line):
            section = f"{header[1]}."
            places[header[1]] = f"line {number}"
        elif key := re.match(r"\s*([\w.-]+)\s*=", line):
            named = section[:-1] in SECTIONS and key_named(section[:-1], key[1])
            for name in (key[1], named or key[1]):
                places[section + name] = f"line {number}"
    return places
