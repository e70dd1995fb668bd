"""Result tables as CSV files."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from market.errors import InputError
from scenarios.reading.sheet import guard_formula, unguard_formula
from scenarios.reading.text import read_text


def write_table(table: pd.DataFrame, path: Path) -> None:
    guarded = table.copy(deep=False)
    for column in table.columns:
        if not pd.api.types.is_numeric_dtype(table[column]):
            names = {name: guard_formula(str(name)) for name in table[column].dropna().unique()}
            if any(name != safe for name, safe in names.items()):
                guarded[column] = table[column].map(names)
    guarded.rename(columns=guard_formula).to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def read_table(path: Path, text_columns: list[str]) -> pd.DataFrame:
    text = io.StringIO(read_text(path))
    try:
        header = [unguard_formula(heading) for heading in pd.read_csv(text, nrows=0).columns]
        text.seek(0)
        table = pd.read_csv(
            text,
            header=0,
            names=header,
            dtype={column: str for column in header if column in text_columns},
            keep_default_na=False,
            na_values={column: [""] for column in header if column not in text_columns},
            index_col=False,
        )
    except ValueError as error:
        raise InputError(f"{path} cannot be read as a table: {str(error).strip()}. Run the case again.") from None
    for column in table.columns:
        if column in text_columns:
            table[column] = (
                table[column].map({name: unguard_formula(name) for name in table[column].unique()}).astype(str)
            )
        elif not pd.api.types.is_numeric_dtype(table[column]):
            numbers = pd.to_numeric(table[column], errors="coerce")
            if (wrong := np.flatnonzero(numbers.isna() & table[column].notna())).size:
                cell = table[column].iloc[wrong[0]]
                raise InputError(
                    f'{path}, row {wrong[0] + 2}, column {column}: "{cell}" is not a number. Run the case again.'
                )
            table[column] = numbers.astype(float)
    return table
