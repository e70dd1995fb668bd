"""Demand, the part of it that the ISO decides, and shedding."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from pyomo.core import Block, Var

from market.arrays import Floats
from market.formulation.builder import Builder, Linear, Numbers, Relation
from market.formulation.shelf import Shelf
from market.response import demand_after_response, responsive_mw


@dataclass
class LoadDecisions:
    """What other parts of the model do to each load."""

    # By period, as fractions of base demand.
    changes: dict[int, list[list[Linear]]] = field(default_factory=lambda: defaultdict(list))
    # Aggregators' volumes, in MW by scenario and period.
    lowered: dict[int, list[Var]] = field(default_factory=lambda: defaultdict(list))


def add_loads(
    build: Builder, shelf: Shelf, response: Floats, decisions: LoadDecisions, least_voll: Numbers = 0.0
) -> dict[int, Block]:
    """Add each load, after the `response` [bid, period] that no decision changes."""
    auction = build.auction
    scheduled_mw = demand_after_response(auction, auction.base_demand_mw, response)
    actual_mw = demand_after_response(auction, auction.scenarios.load_mw, response)
    loads = {}
    for i, load in auction.by_lot(auction.offers.loads):
        changes, lowered = decisions.changes[i], decisions.lowered[i]
        # A block that gains rows of today's cannot be kept.
        own = Shelf() if changes or lowered or build.lenient else shelf
        block = loads[i] = own.add(build, ("load", load.bus), partial(_write_shedding, build, load.bus))[0]
        build.inject_fixed(load.bus, actual=-actual_mw[:, i], scheduled=-scheduled_mw[i])
        if changes:
            _add_change(build, block, i, changes)
        build.limit(block.shed, np.inf if changes else responsive_mw(actual_mw[:, i]))
        build.pay_expected(block.shed, np.maximum(load.voll, least_voll))
        if changes or lowered:
            _limit_reduction(build, block, i, responsive_mw(actual_mw[:, i]), decisions)
    return loads


def _write_shedding(build: Builder, bus: str, block: Block) -> None:
    block.shed = build.recourse()
    build.inject(bus, block.shed, actual=1.0)


def _add_change(build: Builder, block: Block, i: int, changes: list[list[Linear]]) -> None:
    auction = build.auction
    block.change = build.scheduled(lower=-np.inf)

    @block.Constraint(build.periods)
    def sum_of_changes(b: Block, t: int) -> Relation:
        return b.change[t] == sum(change[t] for change in changes)

    actual, scheduled = (responsive_mw(auction.scenarios.load_mw[:, i]), responsive_mw(auction.base_demand_mw[i]))
    build.inject(auction.offers.loads[i].bus, block.change, actual=-actual, scheduled=-scheduled)


def _limit_reduction(build: Builder, block: Block, i: int, demand_mw: Floats, decisions: LoadDecisions) -> None:
    """Shed plus the aggregators' lowering is at most the load's demand.

    The limit is a variable's bound, which real time can change as it learns the demand.
    """
    block.reduction = build.recourse(demand_mw, lower=-np.inf)
    base_mw = responsive_mw(build.auction.scenarios.load_mw[:, i]).tolist()

    @block.Constraint(build.outcomes)
    def within_demand(b: Block, s: int, t: int) -> Relation:
        grown = base_mw[s][t] * b.change[t] if decisions.changes[i] else 0.0
        return b.reduction[s, t] == b.shed[s, t] + sum(volume[s, t] for volume in decisions.lowered[i]) - grown
