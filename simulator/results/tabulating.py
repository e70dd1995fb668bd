"""From each day's arrays to long tables."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd

from market.costs import unit_costs
from market.ledger import Account
from market.outcome import Outcome
from scenarios.case import Case
from simulator.analysis.market_power import lerner_indices
from simulator.analysis.metrics import DAY_METRICS, period_metrics
from simulator.day import Day, DayAhead
from simulator.results.layout import (
    DAY_AHEAD,
    DISPATCH,
    TEXT_COLUMNS,
    UNIT_COLUMNS,
    WHOLE_COLUMNS,
    Layout,
    dispatch_table,
    item_labels,
    table_columns,
)

# Enough to drop the solver's noise and keep every cost to the cent. Fractions multiply large numbers.
_DECIMALS = 9
_FRACTIONS = ("probability", "response", "cut", "share", "gap")


class Tabulator:
    """Columns are kept as arrays until the end, since a DataFrame for each day would cost more than a small day."""

    def __init__(self, case: Case, *, simulated: bool) -> None:
        self._labels, self._periods = item_labels(case), case.rules.periods
        self._case, self._simulated, self._columns = case, simulated, table_columns(simulated)
        if simulated:
            self._columns["days"] = ("day", *DAY_METRICS, "status")
        self._parts: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._day = 0

    def add_clearing(self, ahead: DayAhead) -> None:
        self._day, outcome = ahead.day, ahead.outcome
        scenarios, offers = outcome.auction.scenarios, outcome.auction.offers
        for name, layout in DAY_AHEAD.items():
            self._add_arrays(name, layout, outcome, ("",))
        self._add_dispatch(outcome, real_day=False)
        self._add_records("scenarios", zip(scenarios.names, scenarios.probability, strict=True))
        self._add_records(
            "unit_offers",
            (
                (u.name, *(getattr(u, c) for c in UNIT_COLUMNS), *astuple(u.reserve), *astuple(u.state))
                for u in offers.units
            ),
        )
        self._add_records("block_offers", ((u.name, *vars(block).values()) for u in offers.units for block in u.blocks))
        self._add_records("aggregator_offers", ((a.name, *astuple(a.reserve), a.owed_mwh) for a in offers.aggregators))
        self._add_records("storage_offers", ((e.name, e.cycle_cost, e.stored_mwh) for e in offers.stores))
        self._add_records(
            "demand_bids",
            (
                (t + 1, bid.group, bid.load, step + 1, price)
                for bid in offers.responses
                if bid.step_prices is not None
                for (t, step), price in np.ndenumerate(bid.step_prices.T)
            ),
        )

    def add_day(self, day: Day) -> None:
        self.add_clearing(day.ahead)
        self._add_dispatch(day.real, real_day=True)
        self._add_records(
            "payments",
            ((p.payer.name, p.payer.kind, p.payee.name, p.payee.kind, p.item, p.amount) for p in day.ledger.payments),
        )
        offered = unit_costs(day.real.auction, day.real.schedule, day.real.dispatch).total
        units = {
            (own := Account("generator", unit.name)): (day.ledger.received(own, "uplift"), cost)
            for unit, cost in zip(self._case.units, offered, strict=True)
        }
        self._add_records(
            "settlement",
            (
                (
                    *b.account[::-1],
                    b.net_payment,
                    b.true_cost,
                    b.net_payment - b.true_cost,
                    *units.get(b.account, (0.0, np.nan)),
                )
                for b in day.balances
            ),
        )
        self._add_records(
            "learning", ((*who[::-1], *pair) for who, state in day.learning.items() for pair in state.items())
        )
        self._add_arrays("real_time_response", DAY_AHEAD["response"], day.real, ("",))
        self._add_records("days", [(*day.metrics.values(), day.ahead.proof.status)])

    def take(self, last_day: int) -> dict[str, pd.DataFrame]:
        """The rows added since the last call, less any part of a later day that Ctrl-C cut short."""
        tables = {}
        for name, columns in self._columns.items():
            parts = [part for part in self._parts.pop(name, []) if part["day"][0] <= last_day]
            tables[name] = typed_table(
                {c: np.concatenate([part[c] for part in parts]) if parts else [] for c in columns}
            )
        return tables

    def _add_dispatch(self, outcome: Outcome, *, real_day: bool) -> None:
        scenarios, stage = outcome.auction.scenarios, "real_time" if real_day else "day_ahead"
        for name, layout in DISPATCH.items():
            self._add_arrays(dispatch_table(name, real_day), layout, outcome, scenarios.names)
        self._add_records(
            dispatch_table("outages", real_day),
            (
                (scenario, kind, name)[real_day:]
                for scenario, outage in zip(scenarios.names, scenarios.outages, strict=True)
                for kind, names in (("unit", outage.units), ("line", outage.lines))
                for name in sorted(names)
            ),
        )
        if real_day == self._simulated:
            self._add_metrics(outcome)
        self._add_records("breaches", ((stage, *astuple(breach)) for breach in outcome.breaches))
        self._add_records("cost_terms", ((stage, *term) for term in outcome.costs.terms().items()))

    def _add_metrics(self, outcome: Outcome) -> None:
        series = period_metrics(self._case, outcome, real_day=self._simulated).values()
        self._add_records("period_metrics", zip(range(1, self._periods + 1), *series, strict=True))
        lerner = np.ma.masked_invalid(lerner_indices(self._case, outcome)).mean(axis=1).filled(np.nan)
        mwh = self._case.rules.step_hours * outcome.schedule.unit_mw.sum(axis=1)
        self._add_records("unit_metrics", zip((unit.name for unit in self._case.units), mwh, lerner, strict=True))

    def _add_arrays(self, name: str, layout: Layout, outcome: Outcome, scenarios: tuple[str, ...]) -> None:
        if not (labels := self._labels[layout.keys]):
            return
        s, t, item = np.indices((len(scenarios), self._periods, len(labels))).reshape(3, -1)
        part = {"day": np.full(len(t), self._day), "scenario": np.array(scenarios, dtype=object)[s], "period": t + 1}
        part |= dict(zip(layout.keys, np.array(labels, dtype=object)[item].T, strict=True))
        part |= {column: values(outcome).swapaxes(-1, -2).ravel() for column, values in layout.columns.items()}
        self._parts[name].append(part)

    def _add_records(self, name: str, records: Iterable[tuple[Any, ...]]) -> None:
        if rows := list(records):
            columns = [column for column in self._columns[name] if column != "day"]
            part = dict(zip(columns, np.array(rows, dtype=object).T, strict=True))
            self._parts[name].append(part | {"day": np.full(len(rows), self._day)})


def typed_table(columns: dict[str, Any]) -> pd.DataFrame:
    typed = {}
    for name, values in columns.items():
        if name in TEXT_COLUMNS:
            typed[name] = pd.Series(values, dtype=str)
        else:
            numbers = np.asarray(values, dtype=float).round(14 if name in _FRACTIONS else _DECIMALS) + 0.0
            typed[name] = pd.Series(numbers.astype(np.int64) if name in WHOLE_COLUMNS else numbers)
    return pd.DataFrame(typed)
