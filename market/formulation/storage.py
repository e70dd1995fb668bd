"""Stores: set day-ahead to charge or to discharge in each period, and dispatched again in each scenario."""

from collections.abc import Sequence

import numpy as np
from pyomo.core import Binary, Block, Constraint, ConstraintList, Var

from market.arrays import NOISE_MW, Floats
from market.formulation.builder import Builder, Linear
from market.offers import StorageOffer
from market.outcome import Schedule


def add_storage(build: Builder, booked: Schedule | None = None) -> dict[int, Block]:
    """Day-ahead, the model chooses each period's direction. In real time it is `booked`."""
    stores = {}
    for e, store in build.auction.by_lot(build.auction.offers.stores):
        block = stores[e] = build.block("store", e)
        if booked is None:
            block.charging = build.scheduled(1.0, within=Binary)
        else:
            block.charging = build.scheduled(booked.charging[e], lower=booked.charging[e])
        block.charge, block.discharge = build.recourse(store.power_mw), build.recourse(store.power_mw)
        block.stored = build.recourse(store.energy_mwh)
        build.inject(store.bus, block.charge, actual=-1.0)
        build.inject(store.bus, block.discharge, actual=1.0)
        build.pay_expected(block.discharge, store.cycle_cost)
        by_scenario = [
            np.array(list(variable.values()), dtype=object).reshape(build.shape)
            for variable in (block.charge, block.discharge, block.stored)
        ]
        paths = list(zip(*by_scenario, strict=True))
        if booked is None:
            block.planned_charge = build.scheduled(store.power_mw)
            block.planned_discharge = build.scheduled(store.power_mw)
            block.planned_stored = build.scheduled(store.energy_mwh)
            build.inject(store.bus, block.planned_charge, scheduled=-1.0)
            build.inject(store.bus, block.planned_discharge, scheduled=1.0)
            paths.append((block.planned_charge, block.planned_discharge, block.planned_stored))
        _add_operation(build, block, store, paths)
    return stores


def keep_for_tomorrow(build: Builder, stores: dict[int, Block], booked: Schedule, kept_mwh: Floats) -> None:
    """The clearing kept this energy at the day's prices, so real time spends it only at higher ones."""
    for e, block in stores.items():
        store = build.auction.offers.stores[e]
        if kept_mwh[e] > store.final_mwh + NOISE_MW:
            block.spent = Var(bounds=(0.0, None))
            block.kept = Constraint(expr=block.stored[0, len(build.periods) - 1] + block.spent >= float(kept_mwh[e]))
            highest = max(float(booked.price[build.auction.grid.position[store.bus]].max()), 0.0)
            build.pay(block.spent, min(highest / store.efficiency + 0.01, build.breach_price))


def _add_operation(build: Builder, block: Block, store: StorageOffer, paths: Sequence[Sequence[Linear]]) -> None:
    shorts = build.allowance("final_mwh", store.name, build.breach_price * store.efficiency, size=len(paths))
    block.one_direction, block.energy_balance, block.refilled = (ConstraintList(), ConstraintList(), ConstraintList())
    for (charge, discharge, stored), short in zip(paths, shorts, strict=True):
        for t in build.periods:
            block.one_direction.add(charge[t] <= store.power_mw * block.charging[t])
            block.one_direction.add(discharge[t] <= store.power_mw * (1 - block.charging[t]))
            gained = build.hours * (store.efficiency * charge[t] - discharge[t])
            block.energy_balance.add(stored[t] == (stored[t - 1] if t else store.stored_mwh) + gained)
        block.refilled.add(stored[len(build.periods) - 1] + short >= store.final_mwh)
