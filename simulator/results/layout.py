"""The result tables: their key columns, and the array behind each other column."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from market.arrays import Floats, by_period
from market.outcome import Outcome
from scenarios.case import Case

Labels = list[tuple[str, ...]]


@dataclass(frozen=True)
class Layout:
    """A row for each period and item, and in a table of dispatch for each scenario too."""

    keys: tuple[str, ...]
    columns: dict[str, Callable[[Outcome], Floats]]


def item_labels(case: Case) -> dict[tuple[str, ...], Labels]:
    """The items that each set of key columns names, in the order of the arrays."""
    return {
        ("unit",): [(unit.name,) for unit in case.units],
        ("bus",): [(bus,) for bus in case.grid.buses],
        ("line",): [(line.name,) for line in case.grid.lines],
        ("load",): [(load.name,) for load in case.loads],
        ("farm",): [(row.farm,) for row in case.tables.wind_farms],
        ("site",): [(row.site,) for row in case.tables.rooftop_pv],
        ("store",): [(store.name,) for store in case.stores],
        ("aggregator",): [(offer.name,) for offer in case.aggregators],
        ("aggregator", "kind"): [(offer.name, p.kind) for offer in case.aggregators for p in offer.programs],
        ("group", "load"): [(member.group, member.load) for member in case.memberships],
    }


def _stack(outcome: Outcome, series: Iterable[Floats]) -> Floats:
    return by_period(series, outcome.auction.rules.periods)


DAY_AHEAD = {
    "schedule": Layout(
        ("unit",),
        {
            "on": lambda o: o.schedule.on,
            "mw": lambda o: o.schedule.unit_mw,
            "reserve_up_mw": lambda o: o.schedule.reserve_up_mw,
            "reserve_down_mw": lambda o: o.schedule.reserve_down_mw,
            "nonspin_mw": lambda o: o.schedule.nonspin_mw,
        },
    ),
    "prices": Layout(("bus",), {"price": lambda o: o.schedule.price, "surplus_mw": lambda o: o.schedule.surplus_mw}),
    "flows": Layout(("line",), {"mw": lambda o: o.schedule.flow_mw}),
    "demand": Layout(
        ("load",),
        {
            "mw": lambda o: o.schedule.demand_mw,
            "base_mw": lambda o: o.auction.base_demand_mw,
            "tariff": lambda o: o.schedule.tariff,
            "incentive": lambda o: o.schedule.incentive,
            "shortfall_mw": lambda o: o.schedule.shortfall_mw,
        },
    ),
    "response": Layout(
        ("group", "load"),
        {
            "response": lambda o: o.schedule.response,
            "cut": lambda o: o.schedule.cut,
            "share": lambda o: _stack(
                o, (np.full(o.auction.rules.periods, bid.share) for bid in o.auction.offers.responses)
            ),
        },
    ),
    "wind": Layout(
        ("farm",),
        {
            "mw": lambda o: o.schedule.wind_mw,
            "offered_mw": lambda o: _stack(o, (farm.mw for farm in o.auction.offers.farms)),
            "offer_price": lambda o: _stack(o, (farm.price for farm in o.auction.offers.farms)),
        },
    ),
    "pv": Layout(("site",), {"mw": lambda o: _stack(o, (site.mw for site in o.auction.offers.sites))}),
    "aggregators": Layout(
        ("aggregator",),
        {
            "reserve_up_mw": lambda o: o.schedule.aggregator_up_mw,
            "reserve_down_mw": lambda o: o.schedule.aggregator_down_mw,
        },
    ),
    "programs": Layout(("aggregator", "kind"), {"on": lambda o: o.schedule.program_on}),
    "storage": Layout(
        ("store",),
        {
            "charging": lambda o: o.schedule.charging,
            "charge_mw": lambda o: o.schedule.charge_mw,
            "discharge_mw": lambda o: o.schedule.discharge_mw,
        },
    ),
}

# Each is written for the scenarios and for the real day, under the names that `dispatch_table` gives.
DISPATCH = {
    "dispatch": Layout(("unit",), {"mw": lambda o: o.dispatch.unit_mw}),
    "prices": Layout(("bus",), {"price": lambda o: o.dispatch.price, "surplus_mw": lambda o: o.dispatch.surplus_mw}),
    "flows": Layout(("line",), {"mw": lambda o: o.dispatch.flow_mw}),
    "demand": Layout(
        ("load",),
        {
            "mw": lambda o: o.dispatch.demand_mw,
            "base_mw": lambda o: o.auction.scenarios.load_mw,
            "shed_mw": lambda o: o.dispatch.shed_mw,
        },
    ),
    "wind": Layout(
        ("farm",), {"mw": lambda o: o.dispatch.wind_mw, "available_mw": lambda o: o.auction.scenarios.wind_mw}
    ),
    "pv": Layout(("site",), {"mw": lambda o: o.auction.scenarios.pv_mw}),
    "programs": Layout(("aggregator", "kind"), {"mw": lambda o: o.dispatch.program_mw}),
    "storage": Layout(
        ("store",),
        {
            "charge_mw": lambda o: o.dispatch.charge_mw,
            "discharge_mw": lambda o: o.dispatch.discharge_mw,
            "stored_mwh": lambda o: o.dispatch.stored_mwh,
        },
    ),
}


def dispatch_table(name: str, real_day: bool) -> str:
    return f"real_time_{name}" if real_day else name if name == "dispatch" else f"scenario_{name}"


RESERVE_COLUMNS = (
    "reserve_up_max_mw",
    "reserve_down_max_mw",
    "reserve_up_price",
    "reserve_down_price",
    "deploy_up_price",
    "deploy_down_price",
)
UNIT_COLUMNS = ("max_mw", "no_load_cost", "startup_cost", "shutdown_cost", "nonspin_max_mw", "nonspin_price")

# The tables that are lists of records.
CLEARING_RECORDS = {
    "scenarios": ("scenario", "probability"),
    "scenario_outages": ("scenario", "kind", "name"),
    "unit_offers": ("unit", *UNIT_COLUMNS, *RESERVE_COLUMNS, "initial_on", "initial_h", "initial_mw"),
    "block_offers": ("unit", "up_to_mw", "price", "so2_kg_per_mwh", "nox_kg_per_mwh"),
    "aggregator_offers": ("aggregator", *RESERVE_COLUMNS, "owed_mwh"),
    "storage_offers": ("store", "cycle_cost", "stored_mwh"),
    "demand_bids": ("period", "group", "load", "step", "price"),
    "breaches": ("stage", "rule", "subject", "period", "amount"),
    "cost_terms": ("stage", "term", "cost"),
    "period_metrics": (
        "period",
        "cost",
        "demand_mw",
        "wind_mw",
        "spilled_mw",
        "shed_mw",
        "emissions_kg",
        "mean_price",
        "swali",
    ),
    "unit_metrics": ("unit", "scheduled_mwh", "lerner_index"),
}
REAL_DAY_RECORDS = {
    "real_time_response": ("period", "group", "load", "response", "cut", "share"),
    "learning": ("agent", "kind", "name", "value"),
    "real_time_outages": ("kind", "name"),
    "payments": ("payer", "payer_kind", "payee", "payee_kind", "item", "amount"),
    "settlement": ("agent", "kind", "net_payment", "true_cost", "profit", "uplift", "offered_cost"),
}
TEXT_COLUMNS = frozenset(
    "scenario unit bus line load farm site store aggregator kind group name stage rule subject term "  # noqa: SIM905
    "payer payer_kind payee payee_kind item agent status".split()
)
WHOLE_COLUMNS = frozenset(("day", "period", "step", "on", "initial_on", "charging", "outages", "breaches"))


def table_columns(simulated: bool) -> dict[str, tuple[str, ...]]:
    """Every table of a clearing or of a simulation, but for `days`, whose columns are the metrics."""
    tables = {name: ("period", *layout.keys, *layout.columns) for name, layout in DAY_AHEAD.items()}
    for name, layout in DISPATCH.items():
        tables[dispatch_table(name, False)] = ("scenario", "period", *layout.keys, *layout.columns)
        if simulated:
            tables[dispatch_table(name, True)] = ("period", *layout.keys, *layout.columns)
    if not simulated:
        return tables | CLEARING_RECORDS
    return {name: ("day", *columns) for name, columns in (tables | CLEARING_RECORDS | REAL_DAY_RECORDS).items()}
