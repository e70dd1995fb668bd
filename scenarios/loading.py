"""From a name or a folder to a checked case."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from market.errors import InputError, listing
from market.offers import LoadBid
from scenarios.building.aggregators import build_aggregator
from scenarios.building.customers import build_memberships
from scenarios.building.grid import build_grid
from scenarios.building.horizon import Horizon
from scenarios.building.program import build_program, build_rules, check_tariff_can_work
from scenarios.building.uncertainty import build_fixed_scenarios, check_sources, check_weather
from scenarios.building.units import build_store, build_units
from scenarios.built_in import BUILT_IN_CASES, built_in_source
from scenarios.case import Case
from scenarios.problems import Problems, closest
from scenarios.reading.overrides import apply_overrides
from scenarios.reading.rows import read_tables
from scenarios.reading.series import Series, read_series
from scenarios.reading.settings_file import read_settings
from scenarios.reading.source import SETTINGS_FILE, Source, read_source
from scenarios.schema.settings import Settings, WindSettings
from scenarios.schema.tables import Tables

CaseLike = str | os.PathLike[str] | Case


def open_case(case: CaseLike | Source, overrides: Mapping[str, Any] | None = None) -> Case:
    if isinstance(case, Case) and not overrides:
        return case
    source = case.source if isinstance(case, Case) else case if isinstance(case, Source) else _find(case)
    problems = Problems()
    source = apply_overrides(source, overrides or {}).with_matrices(problems)
    settings = read_settings(source.settings, problems)
    tables = read_tables(source.sheets, problems)
    demand = _read_demand(source, problems)
    problems.raise_if_any()
    assert settings is not None and demand is not None  # noqa: PT018
    return _build(source, settings, tables, demand, problems)


def _find(name: str | os.PathLike[str]) -> Source:
    """A case folder of the user's comes before a built-in case of the same name."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"A case is a folder or the name of a built-in case, not {name!r}.")
    path = Path(os.path.expanduser(name))  # noqa: PTH111 - Path.expanduser raises for an unknown user
    if name in BUILT_IN_CASES and not (path / SETTINGS_FILE).is_file():
        return built_in_source(str(name))
    if path.is_dir():
        is_results = not (path / SETTINGS_FILE).exists() and (path / "case" / SETTINGS_FILE).is_file()
        return read_source(path / "case" if is_results else path)
    if path.name == SETTINGS_FILE and path.is_file():
        return read_source(path.parent)
    if path.exists():
        raise InputError(f"{path} is a file. A case is a folder with a {SETTINGS_FILE} and CSV tables.")
    meant = closest(str(name), BUILT_IN_CASES)
    hint = f'Did you mean "{meant}"?' if meant else f"The built-in cases are {listing(BUILT_IN_CASES, 20)}."
    raise InputError(f'"{name}" is neither a folder nor a built-in case. {hint}')


def _read_demand(source: Source, problems: Problems) -> Series | None:
    demand, loads = source.sheets.get("demand"), source.sheets.get("loads")
    if demand is None:
        problems.error("demand.csv", "this table is missing. A case needs it, with period and a column for each load.")
    elif loads is not None and (j := loads.find("load")) is not None:
        return read_series(demand, [row[j] for row in loads.rows if row[j]], problems)
    return None


def _build(source: Source, settings: Settings, tables: Tables, demand: Series, problems: Problems) -> Case:
    demand_mw = np.array([demand.mw[row.load][0] for row in tables.loads])
    horizon = Horizon(demand_mw.shape[1], settings, problems)
    rules = build_rules(settings, horizon, problems)
    program, wholesale = build_program(settings.program, tables, horizon, problems)
    check_sources(settings, tables, "availability" in source.sheets, problems)
    fixed, wind = None, settings.weather.wind if settings.weather else WindSettings()
    if settings.weather is None:
        fixed = build_fixed_scenarios(tables, source.sheets.get("availability"), demand_mw, problems)
    else:
        check_weather(settings.weather, horizon, problems)
    bus_of = {row.load: row.bus for row in tables.loads}
    for site in tables.rooftop_pv:
        if site.load is not None and bus_of[site.load] != site.bus:
            where = f"site {site.site} is at bus {site.bus}, but its load {site.load} is at bus {bus_of[site.load]}"
            problems.error(site.place, f"{where}. Put them at the same bus, or leave load blank.")
    usual_speed = WindSettings.model_fields["mean_speed"].default
    case = Case(
        name=settings.name or source.folder.name,
        source=source,
        settings=settings,
        tables=tables,
        grid=build_grid(tables, settings.market.line_limit_scale, problems),
        rules=rules,
        program=program,
        wholesale=wholesale,
        units=build_units(tables, settings.step_hours, problems),
        loads=tuple(
            LoadBid(row.load, row.bus, mw, np.full_like(mw, row.voll) if row.voll else rules.voll)
            for row, mw in zip(tables.loads, demand_mw, strict=True)
        ),
        memberships=build_memberships(tables, source.sheets, horizon, problems),
        aggregators=tuple(build_aggregator(row, tables, horizon, problems) for row in tables.aggregators),
        stores=tuple(build_store(row, problems) for row in tables.storage),
        fixed_scenarios=fixed,
        mean_wind_speed=horizon.series(wind.mean_speed, usual_speed, "weather.wind.mean_speed", least=0),
        warnings=tuple(dict.fromkeys(problems.warnings)),
    )
    if not problems.errors:
        check_tariff_can_work(program, case.memberships, case.loads, problems)
    problems.raise_if_any()
    return case
