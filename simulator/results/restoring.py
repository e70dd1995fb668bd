"""From stored tables back to the market's records, for the audit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from market.arrays import Floats
from market.auction import Auction
from market.errors import FlexmarketError
from market.ledger import Account, Ledger
from market.offers import EnergyBlock, Offers, PvOffer, ReserveOffer, ResponseBid, UnitOffer, UnitState, WindOffer
from market.outcome import Breach, Costs, Dispatch, Outcome, Schedule
from market.rules import Program
from market.uncertainty import Outage, Scenarios
from scenarios.case import Case
from simulator.results.layout import DAY_AHEAD, DISPATCH, RESERVE_COLUMNS, UNIT_COLUMNS, dispatch_table, item_labels


class DamagedTableError(FlexmarketError):
    """A table has rows missing, repeated or unknown."""


class StoredDay:
    """`tables` hold one day's rows."""

    def __init__(self, case: Case, tables: dict[str, pd.DataFrame]) -> None:
        self._case, self._tables, self._labels = case, tables, item_labels(case)

    def planned(self, program: Program) -> Outcome:
        stored = {name: self._arrays(name, layout.keys, None) for name, layout in DAY_AHEAD.items()}
        units, demand, storage = stored["schedule"], stored["demand"], stored["storage"]
        schedule = Schedule(
            on=units["on"],
            unit_mw=units["mw"],
            reserve_up_mw=units["reserve_up_mw"],
            reserve_down_mw=units["reserve_down_mw"],
            nonspin_mw=units["nonspin_mw"],
            wind_mw=stored["wind"]["mw"],
            demand_mw=demand["mw"],
            shortfall_mw=demand["shortfall_mw"],
            surplus_mw=stored["prices"]["surplus_mw"],
            tariff=demand["tariff"],
            incentive=demand["incentive"],
            response=stored["response"]["response"],
            cut=stored["response"]["cut"],
            aggregator_up_mw=stored["aggregators"]["reserve_up_mw"],
            aggregator_down_mw=stored["aggregators"]["reserve_down_mw"],
            program_on=stored["programs"]["on"],
            charging=storage["charging"],
            charge_mw=storage["charge_mw"],
            discharge_mw=storage["discharge_mw"],
            flow_mw=stored["flows"]["mw"],
            price=stored["prices"]["price"],
        )
        scenarios, dispatch = self._dispatch(real_day=False)
        auction = Auction(self._case.grid, self._case.rules, program, self._offers(stored), scenarios)
        return Outcome(auction, schedule, dispatch, *self._costs_and_breaches("day_ahead"))

    def real(self, planned: Outcome) -> Outcome:
        scenarios, dispatch = self._dispatch(real_day=True)
        auction = replace(planned.auction, scenarios=scenarios)
        done = self._arrays("real_time_response", ("group", "load"), None)
        if (
            not np.array_equal(done["share"], self._arrays("response", ("group", "load"), None)["share"])
            or np.ptp(done["share"], axis=1).any()
        ):
            raise DamagedTableError(
                "A group's share is not the same throughout response.csv and real_time_response.csv."
            )
        return Outcome(
            auction,
            replace(planned.schedule, response=done["response"], cut=done["cut"]),
            dispatch,
            *self._costs_and_breaches("real_time"),
        )

    def ledger(self) -> Ledger:
        ledger = Ledger()
        for row in self._tables["payments"].itertuples():
            ledger.pay(Account(row.payer_kind, row.payer), Account(row.payee_kind, row.payee), row.item, row.amount)
        return ledger

    def _arrays(self, name: str, keys: tuple[str, ...], scenarios: tuple[str, ...] | None) -> dict[str, Floats]:
        """Each column as [item, period], or as [scenario, item, period]."""
        table, labels, periods = self._tables[name], self._labels[keys], self._case.rules.periods
        index = [*keys, "period"] if scenarios is None else ["scenario", *keys, "period"]
        prefixes = [()] if scenarios is None else [(scenario,) for scenario in scenarios]
        wanted = [(*prefix, *label, t + 1) for prefix in prefixes for label in labels for t in range(periods)]
        rows = self._rows(name, index, wanted)
        shape = (len(labels), periods) if scenarios is None else (len(scenarios), len(labels), periods)
        return {
            c: table[c].to_numpy(float)[rows].reshape(shape)
            for c in table.columns
            if c not in index and table[c].dtype.kind in "if"
        }

    def _rows(self, name: str, index: list[str], wanted: list[tuple[Any, ...]]) -> list[int]:
        keys = list(zip(*(self._tables[name][column].tolist() for column in index), strict=True))
        position = {key: r for r, key in enumerate(keys)}
        if missing := next((key for key in wanted if key not in position), None):
            where = ", ".join(f"{column} {value}" for column, value in zip(index, missing, strict=True))
            raise DamagedTableError(f"{name}.csv has no row for {where}.")
        if len(keys) != len(wanted):
            raise DamagedTableError(f"{name}.csv has {len(keys) - len(wanted)} rows that are repeated or unknown.")
        return [position[key] for key in wanted]

    def _records(self, name: str, key: str) -> list[Any]:
        return list(self._tables[name].iloc[self._rows(name, [key], self._labels[key,])].itertuples())

    def _dispatch(self, *, real_day: bool) -> tuple[Scenarios, Dispatch]:
        listed = self._tables["scenarios"]
        names = ("real",) if real_day else tuple(listed.scenario)
        if not names or len(set(names)) < len(names):
            raise DamagedTableError("scenarios.csv must list each scenario once.")
        stored = {}
        for name, layout in DISPATCH.items():
            arrays = self._arrays(dispatch_table(name, real_day), layout.keys, None if real_day else names)
            stored[name] = {column: values[None] if real_day else values for column, values in arrays.items()}
        out = self._tables[dispatch_table("outages", real_day)]
        outages = []
        for scenario in names:
            own = out if real_day else out[out.scenario == scenario]
            outages.append(Outage(*(frozenset(own.name[own.kind == kind]) for kind in ("unit", "line"))))
        probability = np.ones(1) if real_day else listed.probability.to_numpy(float)
        demand, storage = stored["demand"], stored["storage"]
        scenarios = Scenarios(
            names, probability, stored["wind"]["available_mw"], stored["pv"]["mw"], demand["base_mw"], tuple(outages)
        )
        return scenarios, Dispatch(
            unit_mw=stored["dispatch"]["mw"],
            wind_mw=stored["wind"]["mw"],
            demand_mw=demand["mw"],
            shed_mw=demand["shed_mw"],
            surplus_mw=stored["prices"]["surplus_mw"],
            program_mw=stored["programs"]["mw"],
            charge_mw=storage["charge_mw"],
            discharge_mw=storage["discharge_mw"],
            stored_mwh=storage["stored_mwh"],
            flow_mw=stored["flows"]["mw"],
            price=stored["prices"]["price"],
        )

    def _costs_and_breaches(self, stage: str) -> tuple[Costs, tuple[Breach, ...]]:
        terms, breaches = (
            table[table.stage == stage] for table in (self._tables["cost_terms"], self._tables["breaches"])
        )
        given = dict(zip(terms.term, terms.cost, strict=True))
        if len(given) < len(terms) or not given.keys() <= Costs.__dataclass_fields__.keys():
            raise DamagedTableError("cost_terms.csv has a term that is repeated or unknown.")
        if not breaches.period.between(0, self._case.rules.periods).all():
            raise DamagedTableError("breaches.csv has a period outside the day.")
        costs = Costs(**{term: given.get(term, 0.0) for term in Costs.__dataclass_fields__})
        return costs, tuple(Breach(row.rule, row.subject, int(row.period), row.amount) for row in breaches.itertuples())

    def _offers(self, stored: dict[str, dict[str, Floats]]) -> Offers:
        case, wind, response = self._case, stored["wind"], stored["response"]
        aggregators = zip(case.aggregators, self._records("aggregator_offers", "aggregator"), strict=True)
        stores = zip(case.stores, self._records("storage_offers", "store"), strict=True)
        return Offers(
            units=tuple(map(self._unit, case.units, self._records("unit_offers", "unit"))),
            farms=tuple(
                WindOffer(row.farm, row.bus, row.capacity_mw, wind["offered_mw"][w], wind["offer_price"][w])
                for w, row in enumerate(case.tables.wind_farms)
            ),
            sites=tuple(
                PvOffer(row.site, row.bus, row.load, stored["pv"]["mw"][v])
                for v, row in enumerate(case.tables.rooftop_pv)
            ),
            loads=tuple(replace(load, mw=mw) for load, mw in zip(case.loads, stored["demand"]["base_mw"], strict=True)),
            responses=tuple(
                ResponseBid(
                    m.group,
                    m.load,
                    response["share"][r, 0],
                    response["response"][r],
                    response["cut"][r],
                    step_prices=self._steps(m.group, m.load),
                )
                for r, m in enumerate(case.memberships)
            ),
            aggregators=tuple(replace(own, reserve=_reserve(row), owed_mwh=row.owed_mwh) for own, row in aggregators),
            stores=tuple(replace(own, cycle_cost=row.cycle_cost, stored_mwh=row.stored_mwh) for own, row in stores),
        )

    def _unit(self, own: UnitOffer, row: Any) -> UnitOffer:
        table = self._tables["block_offers"]
        rows = table[table.unit == own.name].sort_values("up_to_mw").itertuples()
        blocks = tuple(EnergyBlock(b.up_to_mw, b.price, b.so2_kg_per_mwh, b.nox_kg_per_mwh) for b in rows)
        if not blocks:
            raise DamagedTableError(f"block_offers.csv has no row for unit {own.name}.")
        state = UnitState(row.initial_on == 1, row.initial_h, None if np.isnan(row.initial_mw) else row.initial_mw)
        return replace(
            own, blocks=blocks, reserve=_reserve(row), state=state, **{c: getattr(row, c) for c in UNIT_COLUMNS}
        )

    def _steps(self, group: str, load: str) -> Floats | None:
        table, periods = self._tables["demand_bids"], self._case.rules.periods
        if table.empty or (own := table[(table.group == group) & (table.load == load)]).empty:
            return None
        if len(own) % periods:
            raise DamagedTableError(f"demand_bids.csv lacks rows for group {group} at load {load}.")
        return own.sort_values(["step", "period"]).price.to_numpy(float).reshape(-1, periods)


def _reserve(row: Any) -> ReserveOffer:
    return ReserveOffer(*(getattr(row, column) for column in RESERVE_COLUMNS))
