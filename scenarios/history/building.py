"""From the tables `forecast` and `actual` to whole days."""

import math
from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np

from market.arrays import Floats
from market.errors import InputError, listing
from scenarios import limits
from scenarios.building.horizon import setting
from scenarios.history.measured import DAY_SECONDS, Measured, read_measured
from scenarios.history.record import History
from scenarios.problems import Problems, suggestion
from scenarios.reading.sheet import Sheet
from scenarios.schema.settings import HistorySettings, Settings
from scenarios.schema.tables import HISTORY_TABLES, FarmRow, LoadRow, SiteRow, Tables

_EPOCH, _USUAL_PAST_DAYS = date(1970, 1, 1), 28
_Item = FarmRow | SiteRow | LoadRow


def periods_in_day(step_hours: float, problems: Problems) -> int:
    periods = 24 / max(step_hours, 1e-9)
    if abs(periods - round(periods)) < 1e-6 and periods <= limits.PERIODS:
        return round(periods)
    problems.error(
        setting("step_hours"), f"with time series, a day must be 1 to {limits.PERIODS:,} whole periods. Use 1 or 0.25."
    )
    return 0


def build_history(
    settings: Settings, tables: Tables, sheets: Mapping[str, Sheet], usual_mw: Mapping[str, Floats], problems: Problems
) -> History | None:
    """`usual_mw` has the loads of `demand.csv`, which are the same every day."""
    given, before, read = settings.history or HistorySettings(), len(problems.errors), []
    if "forecast" not in sheets and not problems.has_lost("forecast"):
        problems.error(setting("history"), "the case has no forecast.csv. Add it, with time and MW for each series.")
    for table in (table for table in HISTORY_TABLES if table in sheets):
        try:
            read.append(read_measured(sheets[table], given))
        except InputError as error:
            problems.errors += error.problems
    needed = ("history", "loads", "wind_farms", "rooftop_pv", "demand", *HISTORY_TABLES)
    if len(problems.errors) > before or problems.has_lost(*needed):
        return None
    items: list[_Item] = [*tables.wind_farms, *tables.rooftop_pv, *tables.loads]
    headings = [_headings(each, items, usual_mw, each is read[0], problems) for each in read]
    days = _whole_days(read, given, problems)
    if days is None or len(problems.errors) > before:
        return None

    (first_date, start, count, midnight), periods = days, round(24 / settings.step_hours)
    what = "values (days × periods × farms, sites and loads)"
    limits.check_size(read[0].sheet.file, what, count * periods * len(items), limits.VALUES, "Keep fewer days")
    edges = midnight + np.arange(count * periods + 1) * DAY_SECONDS / periods
    mw = np.zeros((2, count, len(items), periods))
    for i, item in enumerate(items):
        mw[:, :, i] = usual_mw.get(item.name, 0.0) if isinstance(item, LoadRow) else 0.0
        for k, (measured, found) in enumerate(zip(read, headings, strict=True)):
            if i in found:
                mw[k:, :, i] = item.series_scale * measured.means(found[i], edges).reshape(count, periods)
    for measured in read:
        if measured.step > DAY_SECONDS / periods + 1e-6:
            problems.warn(
                measured.sheet.file,
                f"its steps of {measured.step / 60:g} minutes are longer than a period, so each value is held.",
            )
    if len(read) == 1:
        problems.warn("actual.csv", "the case has no such table, so every forecast comes true.")
    capacity_mw = np.array([item.capacity_mw for item in items if not isinstance(item, LoadRow)], dtype=float)
    return History(given, first_date, start, mw[0], mw[1], capacity_mw, len(tables.wind_farms))


def _headings(
    measured: Measured, items: list[_Item], usual_mw: Mapping[str, Floats], is_forecast: bool, problems: Problems
) -> dict[int, str]:
    """The column of each item that has one. A series with no actual column comes true."""
    by_lower, found, file = {heading.lower(): heading for heading in measured.mw}, {}, measured.sheet.file
    own_names = [item.name for item in items if item.series is None]
    if len(set(own_names)) < len(own_names):
        shared = sorted(name for name in set(own_names) if own_names.count(name) > 1)
        problems.error(file, f"{listing(shared)} would name two of a farm, a site and a load. Rename one.")
    for i, item in enumerate(items):
        name = item.series or item.name
        is_usual = isinstance(item, LoadRow) and item.load in usual_mw
        if (heading := name if name in measured.mw else by_lower.get(name.lower())) is not None:
            found[i] = heading
            if is_usual and is_forecast:
                problems.error(file, f"load {item.name} is also in demand.csv. Keep it in one of them.")
            if not isinstance(item, LoadRow):
                _check_capacity(measured, heading, item, problems)
        elif is_forecast and not is_usual:
            problems.error(item.place, f'{file} has no column "{name}". {suggestion(name, measured.mw)}')
    names = [item.series or item.name for item in items]
    for heading in sorted(measured.mw.keys() - set(found.values())):
        problems.error(file, f'column "{heading}" is not a load, farm or site. {suggestion(heading, names)}')
    return found


def _check_capacity(measured: Measured, heading: str, plant: FarmRow | SiteRow, problems: Problems) -> None:
    mw = plant.series_scale * measured.mw[heading]
    if (wrong := np.flatnonzero((mw < 0) | (mw > plant.capacity_mw + 1e-6))).size:
        problems.error(
            measured.sheet.place(int(measured.row[wrong[0]]), heading),
            f"{mw[wrong[0]]:g} MW is outside 0 to the capacity_mw of {plant.name} ({plant.capacity_mw:g}), as are "
            f"{len(wrong) - 1} other values. Correct them, or the capacity.",
        )


def _date_at(measured: Measured, step: int) -> date:
    return _EPOCH + timedelta(seconds=int(measured.first + step * measured.step + measured.offset[step]))


def _whole_days(read: list[Measured], given: HistorySettings, problems: Problems) -> tuple[date, date, int, int] | None:
    """The first date that both tables cover, day 1, the number of dates, and the instant at which the first begins."""
    forecast, files = read[0], listing(each.sheet.file for each in read)
    if len({each.is_placed for each in read}) > 1:
        problems.error(files, "one has offsets from UTC, and the other has none. Set history.time_zone.")
        return None

    def dates(offset: int) -> range:
        first, end = max(each.first for each in read), min(each.end for each in read)
        return range(math.ceil((first + offset) / DAY_SECONDS), (end + offset) // DAY_SECONDS)

    if max(each.first for each in read) >= min(each.end for each in read):
        spans = listing(" to ".join(str(_date_at(each, k)) for k in (0, len(each.row) - 1)) for each in read)
        problems.error(files, f"they cover {spans}, which do not overlap. Give both for the same dates.")
        return None
    if not (usual := dates(int(forecast.offset[0]))):
        problems.error(
            files, "no whole day, from midnight to midnight, is covered. Give more rows, or set history.time_marks."
        )
        return None
    start = usual[min(_USUAL_PAST_DAYS, len(usual) // 2)]
    start = (date.fromisoformat(given.start) - _EPOCH).days if given.start else start
    at_start = np.clip(
        (start * DAY_SECONDS - forecast.offset[0] - forecast.first) // forecast.step, 0, len(forecast.row) - 1
    )
    covered = dates(offset := int(forecast.offset[at_start])) or usual
    first_date, last_date = (_EPOCH + timedelta(number) for number in (covered[0], covered[-1]))
    if start not in dates(offset):
        problems.error(
            setting("history.start"),
            f"{_EPOCH + timedelta(start)} is not covered. Choose from {first_date} to {last_date}.",
        )
        return None
    if (changes := np.flatnonzero(np.diff(forecast.offset)) + 1).size:
        when = [_date_at(forecast, k) for k in changes.tolist()]
        problems.warn(
            forecast.sheet.file,
            f"the clock changes on {listing(when, 4)}. Every simulated day has 24 hours, on the clock of day 1 "
            f"(UTC{offset / 3600:+g}), so no hour is lost or repeated.",
        )
    if (left_h := (forecast.end - forecast.first) / 3600 - 24 * len(covered)) > 0:
        problems.warn(
            files, f"the whole days are {first_date} to {last_date}. The other {left_h:g} h of forecast are not used."
        )
    return first_date, _EPOCH + timedelta(start), len(covered), covered[0] * DAY_SECONDS - offset
