"""From a column of times, as people write them, to instants."""

import re
import warnings
from dataclasses import dataclass
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from market.arrays import Ints
from market.errors import InputError
from scenarios.building.horizon import setting
from scenarios.reading.sheet import Sheet
from scenarios.schema.settings import HistorySettings

_OFFSET = re.compile(r"(?<=\d) ?(Z|UTC|[+-]\d\d(:?\d\d)?)$")
_DAY_OR_MONTH_FIRST = re.compile(r"\d{1,2}([./-])\d{1,2}\1(\d{4}|\d\d)\b")
_YEARS = (1900, 2200)


@dataclass(frozen=True, eq=False)
class Instants:
    seconds: Ints  # [row]: since 1970, in UTC
    offset: Ints  # [row]: seconds by which the clock is ahead of that
    is_placed: bool  # false where nothing says how the clock relates to UTC


def read_instants(sheet: Sheet, j: int, settings: HistorySettings) -> Instants:
    texts = [row[j] for row in sheet.rows]
    offsets = [_OFFSET.search(text) if ":" in text[:-5] or "T" in text else None for text in texts]
    if any(offsets) and not all(offsets):
        raise InputError(
            f'{sheet.place(offsets.index(None), sheet.header[j])}: "{texts[offsets.index(None)]}" has no offset from '
            "UTC, but other times have. Write them all alike."
        )
    local = _parse(
        sheet, j, [text[: o.start()] if o else text for text, o in zip(texts, offsets, strict=True)], settings
    )
    zone = _zone(settings.time_zone) if settings.time_zone else None
    if any(offsets):
        offset = np.array([_offset_seconds(match[1]) for match in offsets if match])
        seconds = _seconds(local) - offset
    elif zone is not None:
        seconds = _seconds(_localised(sheet, j, local, zone).tz_convert(None))
    else:
        return Instants(_seconds(local), np.zeros(len(local), dtype=np.int64), is_placed=False)
    if zone is not None:
        offset = _seconds(pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone).tz_localize(None)) - seconds
    return Instants(seconds, offset, is_placed=True)


def _seconds(times: pd.DatetimeIndex) -> Ints:
    """To the nearest, since a spreadsheet's 01:00 can be 00:59:59.999."""
    return times.round("s").as_unit("s").asi8


def _offset_seconds(text: str) -> int:
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    return (-1 if text[0] == "-" else 1) * (3600 * int(digits[:2]) + 60 * int(digits[2:]))


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'{setting("history.time_zone")}: "{name}" is not known. Give one such as "Europe/Lisbon".'
        ) from None


def _try(texts: list[str], form: str) -> pd.DatetimeIndex:
    """NaT where a text does not have this form. An interval's end may be written 24:00."""
    is_late = np.array([" 24:00" in text or "T24:00" in text for text in texts])
    early = [re.sub(r"(?<=[ T])24:00", "00:00", text) for text in texts] if is_late.any() else texts
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        times = pd.DatetimeIndex(pd.to_datetime(early, format=form, errors="coerce", utc=True)).tz_localize(None)
    is_real = (
        (times.year >= _YEARS[0])
        & (times.year < _YEARS[1])
        & [text[:1].isalnum() and text not in ("now", "today") for text in texts]
    )
    return times.where(is_real) + pd.to_timedelta(is_late.astype(int), unit="D")


def _parse(sheet: Sheet, j: int, texts: list[str], settings: HistorySettings) -> pd.DatetimeIndex:
    forms = ["ISO8601"]
    if match := _DAY_OR_MONTH_FIRST.match(texts[0]):
        year, clock = "%Y" if len(match[2]) == 4 else "%y", max((text for text in texts[:50]), key=len)
        time = ("", " %H:%M", " %H:%M:%S")[min(2, clock.count(":"))]
        time = time.replace("%H", "%I") + " %p" if clock.upper().endswith("M") else time
        texts = [
            text if ":" in text or not time else f"{text} {pd.Timestamp(0).strftime(time).strip()}" for text in texts
        ]
        forms = [match[1].join(order) + match[1] + year + time for order in (("%d", "%m"), ("%m", "%d"))]
    if settings.time_format:  # the other table may be in ISO form
        forms = [settings.time_format, "ISO8601"]
    try:
        readings = sorted((_try(texts, form) for form in forms), key=lambda times: times.isna().sum())
    except (ValueError, re.error) as error:
        raise InputError(f'{setting("history.time_format")}: {error}. Give one such as "%d/%m/%Y %H:%M".') from None
    if readings[0].hasnans:
        r = int(np.argmax(readings[0].isna()))
        raise InputError(
            f'{sheet.place(r, sheet.header[j])}: "{sheet.rows[r][j]}" is not a time like the others. Write times as '
            "2020-07-06 13:00, or set history.time_format."
        )
    whole = [times for times in readings if not times.hasnans]
    if len(whole) > 1 and not whole[0].equals(whole[1]) and not settings.time_format:
        # A series has no gaps, so a reading that jumps by months is not the one that was meant.
        whole = [times for times in whole if np.diff(np.sort(_seconds(times))).max(initial=0) <= 86400] or whole
        if len(whole) > 1:
            raise InputError(
                f'{sheet.place(0, sheet.header[j])}: "{texts[0]}" could have its day or its month first. Set '
                f'history.time_format = "{forms[0]}", or "{forms[1]}".'
            )
    return whole[0]


def _localised(sheet: Sheet, j: int, local: pd.DatetimeIndex, zone: ZoneInfo) -> pd.DatetimeIndex:
    """Of the hour that a clock repeats, the earlier row is the earlier time."""
    if (skipped := local.tz_localize(zone, ambiguous=np.ones(len(local), bool), nonexistent="NaT").isna()).any():
        r = int(np.argmax(skipped))
        raise InputError(
            f'{sheet.place(r, sheet.header[j])}: the clock of {zone.key} skips "{sheet.rows[r][j]}". If these times do '
            "not follow that clock, remove history.time_zone."
        )
    repeated = local.tz_localize(zone, ambiguous="NaT").isna()
    others = local[~repeated]
    if repeated.any() and not (others.is_monotonic_increasing or others.is_monotonic_decreasing):
        r = int(np.argmax(repeated))
        raise InputError(
            f'{sheet.place(r, sheet.header[j])}: the clock shows "{sheet.rows[r][j]}" twice, and the rows are not in '
            "order, so which is which is not known. Sort them, or give each time its offset, such as +01:00."
        )
    is_summer = ~local.duplicated(keep="first" if others.is_monotonic_increasing else "last")
    return local.tz_localize(zone, ambiguous=is_summer)
