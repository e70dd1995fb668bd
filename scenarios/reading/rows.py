"""From sheets to typed rows, with each name checked against the table that defines it."""

from collections import Counter
from typing import Any, get_args

from pydantic import ValidationError

from market.errors import listing
from scenarios.problems import Problems, remedy, suggestion
from scenarios.reading.sheet import Sheet, column_key
from scenarios.schema.fields import noted
from scenarios.schema.tables import ROW_TYPES, Row, Tables

Names = dict[str, dict[str, None]]


def read_tables(sheets: dict[str, Sheet], problems: Problems) -> Tables:
    names = _names(sheets)
    tables: dict[str, Any] = {}
    for table, row_type in ROW_TYPES.items():
        sheet, tables[table] = sheets.get(table), ()
        if sheet is None or not sheet.rows:
            if row_type.required:
                needed = listing(name for name, info in row_type.columns().items() if info.is_required())
                problems.error(f"{table}.csv", f"this table is missing or has no rows. A case needs it, with {needed}.")
        elif _header_is_sound(sheet, row_type, problems):
            rows = [_read_row(sheet, r, row_type, names, problems) for r in range(len(sheet.rows))]
            tables[table] = tuple(row for row in rows if row is not None)
            _check_unique(tables[table], problems)
    return Tables(**tables)


def _names(sheets: dict[str, Sheet]) -> Names:
    """Names come from the text, so that one bad row does not also make every mention of it an error."""
    names: Names = {table: {} for table, row in ROW_TYPES.items() if table not in sheets and not row.required}
    for table, row_type in ROW_TYPES.items():
        if table in sheets and (j := sheets[table].find(row_type.key[0])) is not None:
            names[table] = dict.fromkeys(row[j] for row in sheets[table].rows)
    return names


def _header_is_sound(sheet: Sheet, row_type: type[Row], problems: Problems) -> bool:
    columns, before = row_type.columns(), len(problems.errors)
    keys = Counter(map(column_key, sheet.header))
    for heading in sheet.header:
        if (key := column_key(heading)) not in columns:
            problems.error(sheet.file, f'there is no column "{heading}". {suggestion(key, columns)}')
        elif keys[key] > 1:
            problems.error(sheet.file, f"column {key} appears more than once. Keep one.")
    for name, info in columns.items():
        if info.is_required() and name not in keys:
            problems.error(sheet.file, f"column {name} is missing. Add it to the header row.")
    return len(problems.errors) == before


def _read_row(sheet: Sheet, r: int, row_type: type[Row], names: Names, problems: Problems) -> Row | None:
    values: dict[str, Any] = {}
    cells = {column_key(heading): cell for heading, cell in zip(sheet.header, sheet.rows[r], strict=True) if cell}
    for column, cell in cells.items():
        info = row_type.model_fields[column]
        types = {info.annotation, *get_args(info.annotation)}
        try:
            values[column] = sheet.number(cell) if types & {float, int} else cell
        except ValueError as reason:
            problems.error(sheet.place(r, column), str(reason))
        if info.annotation is bool:
            values[column] = cell.removesuffix(".0")  # as pandas writes 1 in a column with blanks
        if (table := noted(info, "refers_to")) in names and cell not in names[table]:
            message = f'{column} "{cell}" is not in {table}.csv. {suggestion(cell, names[table])}'
            problems.error(sheet.place(r), message)
    try:
        return row_type(place=sheet.place(r), **values)
    except ValidationError as failure:
        for error in failure.errors():
            column = str(error["loc"][0])
            if column not in cells:
                problems.error(sheet.place(r, column), "the cell is blank, but this column needs a value. Fill it in.")
            elif error["type"] != "missing":
                problems.error(sheet.place(r, column), f'"{cells[column]}" is not allowed. {remedy(error)}')
        return None


def _check_unique(rows: tuple[Row, ...], problems: Problems) -> None:
    first: dict[tuple[object, ...], Row] = {}
    for row in rows:
        key = tuple(getattr(row, column) for column in row.key)
        if (earlier := first.setdefault(key, row)) is not row:
            what = " with ".join(f'{c} "{value}"' for c, value in zip(row.key, key, strict=True) if value is not None)
            problems.error(row.place, f"{what} is already in {earlier.place}. Rename or remove one of them.")
