"""Opens a design file or a table, by its ending."""

from dataclasses import dataclass
from pathlib import Path

from siwcad.core.errors import InputError
from siwcad.core.limits import MAX_NAME_LENGTH
from siwcad.core.text import read_text
from siwcad.design.keys import Design
from siwcad.design.slips import slip_notes
from siwcad.design.validation import Checks
from siwcad.readers.designs.cells import read_sheets
from siwcad.readers.designs.design_file import design_from_toml
from siwcad.readers.designs.table import designs_from_sheets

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


def read_designs(path: Path, encoding: str | None, checks: Checks) -> Loaded:
    """The designs in a file, each of which has passed `checks`. Raises InputError."""
    ending, name = path.suffix.lower(), path.stem[:MAX_NAME_LENGTH].strip() or "siw"
    notes: list[str] = []
    if ending == ".toml":
        designs = [design_from_toml(read_text(path, encoding, notes), name, str(path), checks)]
    elif ending in TABLE_ENDINGS:
        designs = designs_from_sheets(
            read_sheets(path, encoding, notes), name, str(path), notes, checks
        )
    else:
        endings = ", ".join(TABLE_ENDINGS)
        raise InputError(f"is not a design; name a .toml file, or a table ({endings})", str(path))
    notes += (note for design in designs for note in slip_notes(design))
    return Loaded(tuple(designs), tuple(dict.fromkeys(notes)), str(path))
