"""A CSV table as text. Nothing here decides what is a number, so a name such as 007 or NA stays a name."""

import csv
import io
import math
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile
from pathlib import Path

import pandas as pd

from market.errors import InputError
from scenarios.reading.text import read_text
from scenarios.schema.fields import LARGEST

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|\+?inf(inity)?", re.IGNORECASE | re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMULA = re.compile(r"'*[=+\-@]")


def guard_formula(text: str) -> str:
    """Put a quote before a name that a spreadsheet would run."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguard_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def column_key(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.lower())


@dataclass(frozen=True)
class Sheet:
    file: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    row_numbers: tuple[int, ...]  # as a spreadsheet shows them

    def place(self, row: int, column: str = "") -> str:
        return f"{self.file}, row {self.row_numbers[row]}" + (f", column {column}" if column else "")

    def find(self, name: str) -> int | None:
        """The position of a fixed column, in whatever letter case its heading has."""
        keys = [column_key(heading) for heading in self.header]
        return self.header.index(name) if name in self.header else keys.index(name) if name in keys else None

    @cached_property
    def _uses_decimal_commas(self) -> bool:
        cells = (cell for row in self.rows for cell in row if "," in cell)
        return any(_DECIMAL_COMMA.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell) for cell in cells)

    def number(self, cell: str, largest: float = LARGEST) -> float:
        """Raises ValueError with the remedy."""
        text = cell.replace("−", "-")
        if _MAYBE_THOUSANDS.fullmatch(text) and ("," in text) != self._uses_decimal_commas:
            raise ValueError(
                f'"{cell}" could have a decimal mark or a thousands separator. Write decimal points, and no separators.'
            )
        if _DECIMAL_COMMA.fullmatch(text):
            text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text):
            found = f'"{cell}" is not a number' if cell else "the cell is blank"
            raise ValueError(f"{found}. Write a plain number, such as 12.5.")
        if largest < abs(value := float(text)) < math.inf:
            raise ValueError(f"{cell} is too large to solve with. Keep numbers below {LARGEST:g}.")
        return value

    def finite_number(self, cell: str, largest: float = LARGEST) -> float:
        if math.isinf(value := self.number(cell, largest)):
            raise ValueError(f'"{cell}" is not finite. Write a plain number, such as 12.5.')
        return value

    def to_csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(guard_formula, row) for row in (self.header, *self.rows))
        return text.getvalue()


def sheet_of(file: str, table: pd.DataFrame) -> Sheet:
    rows = tuple(tuple("" if pd.isna(cell) else str(cell) for cell in row) for row in table.itertuples(index=False))
    return Sheet(file, tuple(map(str, table.columns)), rows, tuple(range(2, len(rows) + 2)))


def read_sheet(path: Path, known_columns: tuple[str, ...]) -> Sheet:
    """The header is the first row with one of `known_columns`. Only a title may stand above it."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path.name}: the file is empty. Give it a header row, or delete it.")
    readings = [_records(text, delimiter) for delimiter in ",;\t|"]
    for records in readings:
        for start, (_, cells) in enumerate(records[:10] if records else []):
            if any(column_key(cell) in known_columns for cell in cells):
                return _sheet(path.name, (records or [])[start:])
            if sum(map(bool, cells)) > 1 and not cells[0].startswith("#"):
                break
    if not (readable := [records for records in readings if records]):
        raise InputError(f"{path.name}: this cannot be read as a table. Look for a quote that is never closed.")
    # With no heading to go by, the separator is the one that parts every row, from the header down.
    tables = [list(dropwhile(lambda record: sum(map(bool, record[1])) < 2, records)) or records for records in readable]
    return _sheet(
        path.name, max(tables, key=lambda records: (min(len(cells) for _, cells in records), len(records[0][1])))
    )


def _records(text: str, delimiter: str) -> list[tuple[int, list[str]]] | None:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        records = [
            (number, [unguard_formula(cell.strip()) for cell in cells]) for number, cells in enumerate(reader, 1)
        ]
    except csv.Error:
        return None
    return [(number, cells) for number, cells in records if any(cells)]


def _sheet(file: str, records: list[tuple[int, list[str]]]) -> Sheet:
    (_, header), body = records[0], records[1:]
    # Only the corner of a square table may hold values under no heading.
    kept = [j for j, heading in enumerate(header) if heading or (j == 0 and any(cells[0] for _, cells in body))]
    for number, cells in body:
        if stray := [j for j, cell in enumerate(cells) if cell and j not in kept]:
            raise InputError(
                f'{file}, row {number}: "{cells[stray[0]]}" is in column {stray[0] + 1}, which has no heading. '
                "Look for a stray separator, or a decimal comma."
            )
    rows = tuple(tuple(cells[j] if j < len(cells) else "" for j in kept) for _, cells in body)
    return Sheet(file, tuple(header[j] for j in kept), rows, tuple(number for number, _ in body))
