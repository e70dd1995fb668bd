"""A table of times and MW, in whatever steps it has, as means over the case's periods."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from market.arrays import Floats, Ints
from market.errors import InputError
from scenarios.history.clock import read_instants
from scenarios.problems import Problems
from scenarios.reading.sheet import Sheet
from scenarios.reading.source import TIME_COLUMNS
from scenarios.schema.settings import HistorySettings

DAY_SECONDS = 86_400


@dataclass(frozen=True, eq=False)
class Measured:
    """Equal steps, in order and with none missing."""

    sheet: Sheet
    first: int  # the start of the first step, in seconds since 1970
    step: int
    offset: Ints  # [step]: seconds by which the clock is ahead of UTC
    is_placed: bool
    row: Ints  # [step]: where in the sheet it stands
    mw: dict[str, Floats]  # by heading

    @property
    def end(self) -> int:
        return self.first + self.step * len(self.row)

    def means(self, heading: str, edges: Floats) -> Floats:
        """The mean between each edge and the next, so that energy is kept whatever the two step lengths."""
        mw, steps = self.mw[heading], (edges - self.first) / self.step
        if len(edges) > 1 and (np.diff(steps) == 1).all() and steps[0] % 1 == 0:
            return mw[steps[:-1].astype(int)]
        energy = np.interp(steps, np.arange(len(mw) + 1), np.append(0.0, mw.cumsum()))
        return (np.diff(energy) / np.diff(steps)).round(6)


def read_measured(sheet: Sheet, settings: HistorySettings) -> Measured:
    clock = {name: getattr(settings, name) for name in ("time_zone", "time_format", "time_marks")}
    return _read(sheet, **clock)


@lru_cache(maxsize=2)  # every variant of a case reads the same two tables
def _read(sheet: Sheet, **clock: str) -> Measured:
    settings, problems = HistorySettings.model_validate(clock), Problems()
    j = next((j for j in map(sheet.find, TIME_COLUMNS) if j is not None), 0 if sheet.header[0] == "" else None)
    if j is None or len(sheet.rows) < 2:
        raise InputError(f"{sheet.file}: it needs a column time, then MW for each series, in two rows or more.")
    if len(set(sheet.header)) < len(sheet.header):
        problems.error(
            sheet.file,
            f"column {pd.Index(sheet.header)[pd.Index(sheet.header).duplicated()][0]} is repeated. Keep one.",
        )
    columns = {heading: sheet.numbers(k, problems) for k, heading in enumerate(sheet.header) if k != j}
    try:
        instants = read_instants(sheet, j, settings)
        order = np.argsort(instants.seconds, kind="stable")
        step = _step(sheet, j, instants.seconds[order], order, instants.is_placed)
    except InputError as error:
        problems.errors[:0] = error.problems
    problems.raise_if_any()
    first = int(instants.seconds[order[0]]) - step * (settings.time_marks == "end")
    mw = {heading: values[order] for heading, values in columns.items()}
    return Measured(sheet, first, step, instants.offset[order], instants.is_placed, order, mw)


def _step(sheet: Sheet, j: int, seconds: Ints, order: Ints, is_placed: bool) -> int:
    gaps, problems = np.diff(seconds), Problems()
    lengths, counts = np.unique(gaps[gaps > 0], return_counts=True)
    step = int(lengths[counts.argmax()]) if len(lengths) else -1
    hint = "" if is_placed else ' If the clock changes here, set history.time_zone, such as "Europe/Lisbon".'
    for k in np.flatnonzero(gaps != step)[:5].tolist():
        before, r = int(order[k]), int(order[k + 1])
        after = f'"{sheet.rows[before][j]}" in row {sheet.row_numbers[before]}'
        problems.error(
            sheet.place(r, sheet.header[j]),
            f'"{sheet.rows[r][j]}" comes {gaps[k] / 60:g} minutes after {after}, but the other steps are of '
            f"{step / 60:g}. Give every step one row.{hint}"
            if gaps[k]
            else f"this time repeats {after}. Keep one.{hint}",
        )
    problems.raise_if_any()
    return step
