"""Indices of market power."""

from collections import defaultdict

import numpy as np

from market.arrays import NOISE_MW, Floats, column
from market.costs import block_cost
from market.outcome import Outcome
from scenarios.case import Case

# A margin cannot be a fraction of a price of nothing, or less.
_LEAST_PRICE = 0.01


def lerner_indices(case: Case, outcome: Outcome) -> Floats:
    """[unit, period]: (price − marginal cost)/price, day-ahead. NaN where a unit is idle or its price not positive."""
    schedule, rules = outcome.schedule, case.rules
    indices = np.full_like(schedule.unit_mw, np.nan)
    for g, unit in enumerate(case.units):
        mw, price = schedule.unit_mw[g], schedule.price[case.grid.position[unit.bus]]
        # The price includes what emissions cost, so the marginal cost must too.
        costs = [b.price + rules.so2_price * b.so2_kg_per_mwh + rules.nox_price * b.nox_kg_per_mwh for b in unit.blocks]
        marginal = np.array(costs)[np.searchsorted([b.up_to_mw for b in unit.blocks[:-1]], mw - 100 * NOISE_MW)]
        np.divide(price - marginal, price, out=indices[g], where=(mw > 100 * NOISE_MW) & (price > _LEAST_PRICE))
    return indices


def swali(case: Case, lerner: Floats) -> Floats:
    """[period]: the Lerner indices, weighted by each unit's share of all capacity."""
    capacity_mw = column(unit.max_mw for unit in case.units)
    return np.nansum(lerner * capacity_mw, axis=0) / capacity_mw.sum()


def markup(case: Case, outcome: Outcome) -> float:
    """How far units' offered cost of their schedules is above the true one, as a fraction of it."""
    offered = true = size = 0.0
    for offer, unit, mw in zip(outcome.auction.offers.units, case.units, outcome.schedule.unit_mw, strict=True):
        costs = block_cost(unit, mw)
        offered, true, size = offered + block_cost(offer, mw).sum(), true + costs.sum(), size + np.abs(costs).sum()
    return float((offered - true) / size) if size > 1e-6 else 0.0


def _firms_mw(case: Case) -> Floats:
    capacity_mw: dict[tuple[bool, str], float] = defaultdict(float)
    for row in case.tables.units:
        capacity_mw[bool(row.owner), row.owner or row.unit] += row.max_mw
    return np.array(list(capacity_mw.values()))


def hhi(case: Case) -> float:
    """The Herfindahl-Hirschman index of the firms' shares of unit capacity, in percent squared."""
    return float(((100 * _firms_mw(case) / _firms_mw(case).sum()) ** 2).sum())


def residual_supply_index(case: Case, outcome: Outcome) -> float:
    """Supply without the largest firm, over demand, in the tightest period. Below 1, that firm is pivotal."""
    scenarios, demand_mw = outcome.auction.scenarios, outcome.schedule.demand_mw.sum(axis=0)
    supply_mw = _firms_mw(case).sum() - _firms_mw(case).max() + sum(store.power_mw for store in case.stores)
    supply_mw += scenarios.expected(scenarios.wind_mw).sum(axis=0) + scenarios.expected(scenarios.pv_mw).sum(axis=0)
    return float((supply_mw / np.maximum(demand_mw, 1e-3)).min())
