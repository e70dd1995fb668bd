"""A case in a few lines."""

import numpy as np

from market.errors import listing
from scenarios.case import Case
from scenarios.days import Forecast


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


def describe(case: Case, forecast: Forecast) -> list[tuple[str, str]]:
    tables, rules, demand_mw = case.tables, case.rules, case.demand_mw.sum(axis=0)
    lines = [
        ("Case", case.name),
        ("Day", f"{_count(rules.periods, 'period')} of {rules.step_hours:g} h"),
        ("Grid", f"{_count(len(case.grid.buses), 'bus')}, {_count(len(case.grid.lines), 'line')}"),
        ("Demand", f"{_count(len(case.loads), 'load')}, {demand_mw.min():,.6g} to {demand_mw.max():,.6g} MW"),
    ]
    for item, noun, sizes_mw in (
        ("Generators", "unit", [unit.max_mw for unit in case.units]),
        ("Wind", "farm", [row.capacity_mw for row in tables.wind_farms]),
        ("Rooftop PV", "site", [row.capacity_mw for row in tables.rooftop_pv]),
        ("Storage", "store", [store.power_mw for store in case.stores]),
        ("Aggregators", "aggregator", [offer.reserve.up_max_mw for offer in case.aggregators]),
    ):
        if sizes_mw:
            lines.append((item, f"{_count(len(sizes_mw), noun)}, {sum(sizes_mw):,.6g} MW"))
    if (history := case.history) is not None:
        lines.insert(2, ("Dates", f"{history.first_date} to {history.date_of(history.days)}; day 1 is {history.start}"))
    if case.memberships:
        lines += [
            ("Customers", listing(dict.fromkeys(m.group for m in case.memberships))),
            ("Program", describe_program(case)),
        ]
    return [*lines, ("Scenarios", _scenarios(case, forecast)), ("Clearing", case.settings.market.clearing)]


def describe_program(case: Case) -> str:
    program = case.program
    tariffs = " to ".join(dict.fromkeys(f"{end:g}" for end in (program.tariff.min(), program.tariff.max())))
    parts = {
        "a designed tariff": program.tariff_design is not None,
        "a designed incentive": program.incentive_design is not None,
        "a wholesale tariff": case.wholesale.any(),
        f"a tariff of {tariffs} $/MWh": np.any(program.tariff != (program.base_price or 0)),
        f"an incentive of up to {program.incentive.max():g} $/MWh": program.incentive.any(),
        f"a penalty of up to {program.penalty.max():g} $/MWh": program.penalty.any(),
    }
    return listing(part for part, applies in parts.items() if applies) or "a flat tariff"


def _scenarios(case: Case, forecast: Forecast) -> str:
    outages = sum(bool(outage.units | outage.lines) for outage in forecast.scenarios.outages)
    text = f"{len(forecast.scenarios)}" + (f", {outages} with an outage" if outages else "")
    if (history := case.history) is not None:
        how = "resampled from" if history.settings.errors == "resample" else "from a model fitted to"
        return (
            f"{text}; {how} the errors of {len(history.errors_before(1))} days, keeping {forecast.spread_kept:.0%} "
            "of their spread"
        )
    if (weather := case.settings.weather) is None:
        return f"{text}; fixed"
    return f"{text}; {weather.reduction} keeps {forecast.spread_kept:.0%} of the spread of {weather.draws} draws"
