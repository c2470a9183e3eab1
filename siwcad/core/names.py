"""A user's text, made safe for the places that cannot escape it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from itertools import count as count_from

_LONGEST = 80
_LONGEST_OWN = 60  # letters of up to four bytes, in a name of at most 255
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def ascii_text(text: str) -> str:
    """One line of printable ASCII: accents are dropped, and anything else becomes "?"."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else " " if c.isspace() else "?" for c in letters)


def printable(text: str) -> str:
    """One line with no control characters, which XML forbids and terminals obey."""
    return "".join(c if c.isprintable() else " " for c in text)


def file_stem(name: str) -> str:
    """A base name that is one plain path component on every system, and in every fab's tools."""
    stem = re.sub(r"[^A-Za-z0-9._+-]+", "_", ascii_text(name))
    stem = re.sub(r"\.{2,}", "_", stem)[:_LONGEST].strip("._+-") or "siw"
    return f"siw-{stem}" if _WINDOWS_DEVICES.match(stem) else stem


def folder_names(names: Sequence[str]) -> list[str]:
    """A folder for each name. Different names get different ones, even with no ASCII in them."""
    stems, folders = [file_stem(name) for name in names], {}
    shared = Counter(file_stem(name).casefold() for name in set(names))
    taken = {stem for stem, count in shared.items() if count == 1}
    for name, stem in dict(zip(names, stems, strict=True)).items():
        folder = stem
        if shared[stem.casefold()] > 1:
            own = re.sub(r"[^\w+-]+", "_", unicodedata.normalize("NFC", name))[:_LONGEST_OWN]
            own = (
                stem if name.isascii() or _WINDOWS_DEVICES.match(own) else own.strip("_+-") or stem
            )
            numbered = (f"{own}-{number}" for number in count_from(2))
            folder = next(each for each in chain([own], numbered) if each.casefold() not in taken)
            taken.add(folder.casefold())
        folders[name] = folder
    return [folders[name] for name in names]


def identifier(name: str) -> str:
    """Letters, digits and underscores, starting with a letter."""
    word = re.sub(r"[^A-Za-z0-9]+", "_", ascii_text(name)).strip("_")[:32]
    return word if word[:1].isalpha() else f"siw_{word}".rstrip("_")
