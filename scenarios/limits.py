"""The largest case that is accepted. Each limit is checked before the memory behind it is spent."""

from market.errors import InputError

FILE_BYTES = 100 * 2**20
SETTINGS_BYTES = 2 * 2**20
TABLE_CELLS = 20_000_000
BUSES = 100_000
PERIODS = 10_000
SCENARIOS = 10_000
# Scenarios or draws, times periods, times the things that have a value in each.
VALUES = 100_000_000
ROWS = {"buses": BUSES, "demand": PERIODS, "scenarios": SCENARIOS}


def check_size(place: str, what: str, size: float, most: int, remedy: str) -> None:
    if size > most:
        raise InputError(f"{place}: it has {size:,.0f} {what}, and the limit is {most:,}. {remedy}.")
