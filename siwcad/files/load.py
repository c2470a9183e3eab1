"""Opens a design file or a table, by its ending."""

from dataclasses import dataclass
from pathlib import Path

from siwcad.design import Design
from siwcad.errors import InputError
from siwcad.files.cells import read_sheets
from siwcad.files.design_file import design_from_toml
from siwcad.files.table import designs_from_sheets
from siwcad.files.text import read_text
from siwcad.limits import MAX_NAME_LENGTH

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")


@dataclass(frozen=True)
class Loaded:
    """The designs in a file, and a note for each thing that was skipped or assumed."""

    designs: tuple[Design, ...]
    notes: tuple[str, ...]
    source: str

    @property
    def only(self) -> Design:
        """The one design of a file that must not hold several."""
        if len(self.designs) > 1:
            raise InputError(
                f"holds {len(self.designs)} designs; `siwcad build` takes them all, and for "
                "anything else save one to a file of its own",
                self.source,
            )
        return self.designs[0]


def load_designs(path: str | Path, *, encoding: str | None = None) -> Loaded:
    """Read a TOML design file, or a CSV, TSV or xlsx table of one design or many.

    `encoding` is for text that is neither UTF-8 nor UTF-16. Raises InputError.
    """
    path = Path(path)
    ending, name = path.suffix.lower(), path.stem[:MAX_NAME_LENGTH].strip() or "siw"
    notes: list[str] = []
    if ending == ".toml":
        designs = [design_from_toml(read_text(path, encoding, notes), name, str(path))]
    elif ending in TABLE_ENDINGS:
        designs = designs_from_sheets(read_sheets(path, encoding, notes), name, str(path), notes)
    else:
        endings = ", ".join(TABLE_ENDINGS)
        raise InputError(f"is not a design; name a .toml file, or a table ({endings})", str(path))
    return Loaded(tuple(designs), tuple(dict.fromkeys(notes)), str(path))


def load_design(path: str | Path, *, encoding: str | None = None) -> Design:
    """Read a file that holds one design. `load_designs` also gives the reader's notes."""
    return load_designs(path, encoding=encoding).only
