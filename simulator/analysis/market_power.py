"""How far prices stand above true marginal costs."""

import numpy as np

from market.arrays import NOISE_MW, Floats, column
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
