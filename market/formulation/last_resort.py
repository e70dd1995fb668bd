"""Imbalances at VOLL, which let a lenient model balance every bus whatever happens."""

import numpy as np
from pyomo.core import Block, Constraint, Var

from market.arrays import Floats
from market.formulation.builder import Builder
from market.response import demand_after_response, responsive_mw


def add_surplus(build: Builder) -> dict[int, Block]:
    """Power that nothing can absorb, by bus."""
    buses = {}
    for b, bus in enumerate(build.auction.grid.buses):
        block = buses[b] = build.block("bus", b)
        block.surplus = build.recourse()
        build.inject(bus, block.surplus, actual=-1.0, is_physical=False)
        build.pay_expected(block.surplus, build.auction.rules.voll)
        if build.day_ahead:
            block.planned = build.scheduled()
            build.inject(bus, block.planned, scheduled=-1.0, is_physical=False)
            _pay_for_greater(build, block, block.surplus, build.auction.rules.voll)
    return buses


def add_shortfall(build: Builder, loads: dict[int, Block], response: Floats) -> None:
    """Demand that the day-ahead schedule does not cover, by load."""
    auction = build.auction
    demand_mw = responsive_mw(demand_after_response(auction, auction.base_demand_mw, response))
    for i, block in loads.items():
        decided = block.component("change") is not None
        block.planned = build.scheduled(np.inf if decided else demand_mw[i])
        build.inject(auction.offers.loads[i].bus, block.planned, scheduled=1.0)
        _pay_for_greater(build, block, block.shed, auction.voll[i])
        if decided:
            pairs = zip(demand_mw[i].tolist(), responsive_mw(auction.base_demand_mw[i]).tolist(), strict=True)
            limits = {t: block.planned[t] <= mw + base * block.change[t] for t, (mw, base) in enumerate(pairs)}
            block.shortfall_within_demand = Constraint(build.periods, rule=limits)


def _pay_for_greater(build: Builder, block: Block, actual: Var, voll: Floats) -> None:
    """An imbalance that is planned and then happens costs VOLL once, not twice."""
    block.averted = build.recourse()
    block.at_least_planned = Constraint(
        build.outcomes, rule=lambda b, s, t: actual[s, t] + b.averted[s, t] >= b.planned[t]
    )
    build.pay_expected(block.averted, voll)
