"""Splits a CSV, TSV or xlsx file into cells."""

import csv
import io
import re
import warnings
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from siwcad.core.errors import InputError
from siwcad.core.files import read_bytes, unpack
from siwcad.core.text import decode
from siwcad.readers.designs.labels import read_label

Cell = str | float
MOST_ROWS, MOST_COLUMNS = 2000, 300
_DELIMITERS = "\t;,|"


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, by their number in the file, without trailing empty cells."""

    title: str
    rows: dict[int, list[Cell]]
    delimiter: str = ""

    def cell(self, row: int, column: int | None) -> Cell:
        """A cell, or "" where there is none."""
        cells = self.rows[row]
        return cells[column] if column is not None and column < len(cells) else ""


def read_sheets(path: Path, encoding: str | None, notes: list[str]) -> list[Sheet]:
    """A workbook's sheets, or a text file as one."""
    content, source = read_bytes(path), str(path)
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, source)
    if path.suffix.lower().startswith(".xl"):
        raise InputError("is not an xlsx workbook, or is locked; save it again as xlsx", source)
    text = decode(content, source, encoding, notes)
    delimiters = _DELIMITERS
    if declared := re.match(r'"?sep=(.)"?[^\n]*', text):
        delimiters, text = declared[1], text[declared.end() :]
    text = text.rstrip()
    if text.count("\n") > 10 * MOST_ROWS:
        raise _too_large(source)
    try:
        sheets = [_split(text, delimiter, source) for delimiter in delimiters if delimiter in text]
    except csv.Error as error:
        raise InputError(f"is not a table ({error}); save it as CSV", source) from None
    return [max(sheets, key=_labelled_values)] if sheets else []


def _split(text: str, delimiter: str, source: str) -> Sheet:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return Sheet("", _tidy(reader, source), delimiter)


def _labelled_values(sheet: Sheet) -> int:
    """How well a delimiter splits the file: known labels that have a cell beside them."""
    rows = islice((cells for cells in sheet.rows.values() if len(cells) > 1), 100)
    return sum(bool(read_label(cell).targets) for cells in rows for cell in cells)


def _tidy(rows: Any, source: str) -> dict[int, list[Cell]]:
    tidy = {}
    for number, row in enumerate(rows, 1):
        cells = [_cell(value) for value in row[: MOST_COLUMNS + 1]]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            tidy[number] = cells
        if len(tidy) > MOST_ROWS or len(cells) > MOST_COLUMNS:
            raise _too_large(source)
    return tidy


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    text = "" if value is None else str(value).strip(" \t\n\u00a0\u202f\u200b\ufeff")
    forced = re.fullmatch(r'="([^"]*)"', text)  # how exports keep a number as text
    return forced[1] if forced else text


def _too_large(source: str) -> InputError:
    return InputError(
        f"is past the limit of {MOST_ROWS} rows by {MOST_COLUMNS} columns; split the table", source
    )


def _workbook(content: bytes, source: str) -> list[Sheet]:
    import openpyxl

    unpack(content, source)
    sheets = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
                for cached in (True, False)
            )
            for cached_sheet, formula_sheet in zip(
                values.worksheets, formulas.worksheets, strict=True
            ):
                # A formula that was never calculated must not pass for an empty cell.
                rows = (
                    [
                        formula.value if cell.value is None else _as_shown(cell)
                        for cell, formula in zip(*pair, strict=True)
                    ]
                    for pair in zip(_rows_of(cached_sheet), _rows_of(formula_sheet), strict=True)
                )
                sheets.append(Sheet(cached_sheet.title, _tidy(rows, source)))
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its XML parser raises
        raise InputError("is a damaged workbook; save it again as xlsx", source) from None
    return sheets


def _as_shown(cell: Any) -> Any:
    """A spreadsheet keeps 5 % as 0.05, which would pass for GHz."""
    is_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if is_percent and type(cell.value) in (int, float):
        return f"{100 * cell.value:.9e} %"  # a form that no decimal mark makes ambiguous
    return cell.value


def _rows_of(worksheet: Any) -> Any:
    worksheet.reset_dimensions()  # some programs state them wrongly
    return islice(worksheet.iter_rows(), 1_048_576)
