"""A unit commitment day of the Power Grid Library, with the optimum of the library's own model."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from market.errors import InputError, listing
from scenarios import limits
from scenarios.importing.curves import add_curve
from scenarios.importing.draft import Draft
from scenarios.problems import remedy, suggestion
from scenarios.reading.source import Source
from scenarios.reading.text import read_text
from scenarios.schema.fields import LARGEST

_BUS, _LOAD = "system", "demand"
_Number = Annotated[float, Field(gt=-LARGEST, lt=LARGEST)]
_Size = Annotated[float, Field(ge=0, lt=LARGEST)]


class _Entry(BaseModel):
    model_config = ConfigDict(extra="allow", defer_build=True)


class _Start(_Entry):
    lag: _Size
    cost: _Size


class _Point(_Entry):
    mw: _Number
    cost: _Number


class _Thermal(_Entry):
    name: Any = None
    must_run: Literal[0, 1]
    power_output_minimum: _Size
    power_output_maximum: _Size
    ramp_up_limit: _Size
    ramp_down_limit: _Size
    ramp_startup_limit: _Size
    ramp_shutdown_limit: _Size
    time_up_minimum: _Size
    time_down_minimum: _Size
    power_output_t0: _Size
    unit_on_t0: Literal[0, 1]
    time_down_t0: _Size
    time_up_t0: _Size
    startup: list[_Start]
    piecewise_production: list[_Point] = Field(min_length=1)


class _Renewable(_Entry):
    name: Any = None
    power_output_minimum: list[_Size]
    power_output_maximum: list[_Size]


class _Day(_Entry):
    time_periods: int = Field(ge=1, le=limits.PERIODS)
    demand: list[_Number]
    reserves: list[_Size] | None = None
    thermal_generators: dict[str, _Thermal] = Field(min_length=1)
    renewable_generators: dict[str, _Renewable] = {}


def import_pglib_uc(path: Path) -> Source:
    draft = Draft(path.name)
    day = _read(path, draft)
    series = {"demand": day.demand, "reserves": day.demand if day.reserves is None else day.reserves}
    for name, plant in day.renewable_generators.items():
        series[f"renewable_generators.{name}.power_output_minimum"] = plant.power_output_minimum
        series[f"renewable_generators.{name}.power_output_maximum"] = plant.power_output_maximum
    for key, values in series.items():
        if len(values) != day.time_periods:
            draft.problems.error(
                f"{path.name}, {key}", f"it has {len(values)} values. Give {day.time_periods}, as time_periods says."
            )
    draft.problems.raise_if_any()
    entries: list[_Entry] = [day, *day.thermal_generators.values(), *day.renewable_generators.values()]
    for key in (key for entry in entries for key in entry.model_extra or {}):
        draft.note("left out, since they are no part of the library's model: {}.", key)

    draft.add("buses", path.name, bus=_BUS)
    draft.add("loads", path.name, load=_LOAD, bus=_BUS)
    draft.add_series("demand", f"{path.name}, demand", {_LOAD: day.demand})
    for name, unit in day.thermal_generators.items():
        _add_unit(draft, name, f"{path.name}, thermal_generators.{name}", unit)
    _add_renewables(draft, day.renewable_generators)
    market = {"reserve_within_ramps": True, "reserve_up_required_mw": day.reserves or 0}
    return draft.finish(path.stem, {"market": market})


def _read(path: Path, draft: Draft) -> _Day:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if key in entries:
                draft.problems.error(path.name, f'"{key}" is given twice in one object. Keep one.')
            entries[key] = value
        return entries

    try:
        given = json.loads(read_text(path, draft.problems.warnings.append), object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name}: this is not valid JSON: {error}. Mend it there.") from None
    if not isinstance(given, dict) or given.keys().isdisjoint(_Day.model_fields):
        raise InputError(f"{path.name}: this is not a pglib-uc file, which has {listing(_Day.model_fields)}.")
    try:
        return _Day.model_validate(given)
    except ValidationError as failure:
        for each in failure.errors(include_url=False)[:1000]:
            message = (
                f"{json.dumps(each['input'])[:40]} is not allowed. "
                f"{remedy(each).replace('section of settings', 'JSON object')}"
            )
            if each["type"] == "missing":
                others = each["input"].keys() - {*_Day.model_fields, *_Thermal.model_fields, "lag", "cost", "mw"}
                hint = suggestion(str(each["loc"][-1]), others).replace("Did you mean", "Is it spelt")
                message = f"this is missing. {hint if hint.startswith('Is') else 'Add it.'}"
            draft.problems.error(f"{path.name}, {'.'.join(map(str, each['loc']))}", message)
        draft.problems.raise_if_any()
        raise


def _add_unit(draft: Draft, name: str, place: str, unit: _Thermal) -> None:
    """The library measures ramps from the minimum output, so they also bind a start and a stop."""
    min_mw, max_mw = unit.power_output_minimum, unit.power_output_maximum
    if not max_mw:
        draft.note("units with no output are left out: {}.", name)
        return
    points, starts = [(p.mw, p.cost) for p in unit.piecewise_production], sorted(unit.startup, key=lambda s: s.lag)
    if abs(points[0][0] - min_mw) > 1e-3 or abs(points[-1][0] - max_mw) > 1e-3:
        draft.problems.error(
            place, f"piecewise_production must run from {min_mw:g} to {max_mw:g} MW, as the unit does."
        )
    shutdown_mw, hours = min(unit.ramp_shutdown_limit, min_mw + unit.ramp_down_limit), unit.time_up_t0
    if not unit.unit_on_t0:
        hours = unit.time_down_t0
    initial_mw = unit.power_output_t0 if unit.unit_on_t0 else None
    if initial_mw is not None and 0 < max(min_mw - initial_mw, initial_mw - max_mw) < 1e-3:
        initial_mw = min(max(initial_mw, min_mw), max_mw)
        draft.note("rounding has put the first output of {} just outside its range. It is moved to the edge.", name)
    draft.add(
        "units",
        place,
        unit=name,
        bus=_BUS,
        min_mw=min_mw,
        max_mw=max_mw,
        no_load_cost=add_curve(draft, name, place, points, min_mw, max_mw),
        startup_cost=starts[0].cost if starts else 0,
        min_up_h=unit.time_up_minimum,
        min_down_h=unit.time_down_minimum,
        ramp_up_mw=unit.ramp_up_limit,
        ramp_down_mw=unit.ramp_down_limit,
        startup_mw=min(unit.ramp_startup_limit, min_mw + unit.ramp_up_limit),
        shutdown_mw=shutdown_mw,
        shutdown_headroom_mw=unit.ramp_shutdown_limit if unit.ramp_shutdown_limit > shutdown_mw else None,
        # 0 would be neither on nor off.
        initial_h=(1 if unit.unit_on_t0 else -1) * max(hours, 1e-10),
        initial_mw=initial_mw,
        reserve_up_max_mw=round(max(0.0, max_mw - min_mw), 9),
        must_run=bool(unit.must_run),
    )
    for start in starts[1:]:
        draft.add("startups", place, unit=name, off_h=start.lag, startup_cost=start.cost)


def _add_renewables(draft: Draft, plants: dict[str, _Renewable]) -> None:
    """A plant's minimum is a site, whose output must be taken, and the rest is a farm, which may be curtailed."""
    available = {}
    for name, plant in plants.items():
        place, lowest = f"{draft.file}, renewable_generators.{name}", plant.power_output_minimum
        above = [round(high - low, 9) for low, high in zip(lowest, plant.power_output_maximum, strict=True)]
        if min(above) < 0:
            draft.problems.error(
                place, f"its minimum is above its maximum in period {above.index(min(above)) + 1}. Correct one."
            )
        if any(above) or not any(lowest):
            draft.add("wind_farms", place, farm=name, bus=_BUS, capacity_mw=max(above), fuel="renewable")
            available[name] = above
        if any(lowest):
            site = f"{name} minimum" if any(above) else name
            draft.add("rooftop_pv", place, site=site, bus=_BUS, capacity_mw=max(lowest), fuel="must-take")
            available[site] = lowest
    if available:
        draft.add_series("availability", f"{draft.file}, renewable_generators", available)
        draft.note(
            "renewable output that must be taken is in rooftop_pv, and the rest in wind_farms, whatever its source."
        )
