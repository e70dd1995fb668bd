"""Price-quantity steps of demand, which the ISO may drop day-ahead at their price."""

import numpy as np
from pyomo.core import Block, Var

from market.formulation.builder import Builder
from market.formulation.demand import LoadDecisions
from market.response import responsive_mw


def add_demand_bids(build: Builder, decisions: LoadDecisions) -> dict[int, Block]:
    auction = build.auction
    bids = {}
    for r, bid in auction.by_lot(auction.offers.responses):
        if bid.step_prices is None:
            continue
        i, steps = auction.load_position[bid.load], range(len(bid.step_prices))
        mw = bid.share * responsive_mw(auction.base_demand_mw[i])
        offered = np.isfinite(bid.step_prices) & (mw > 0)
        sizes = {(k, t): (0.0, float(offered[k, t]) / len(steps)) for k in steps for t in build.periods}
        block = bids[r] = build.block("demand_bid", r)
        block.dropped = Var(steps, build.periods, bounds=sizes)
        build.pay(block.dropped, build.hours * mw * np.where(offered, bid.step_prices, 0.0))
        decisions.changes[i].append([-bid.share * sum(block.dropped[k, t] for k in steps) for t in build.periods])
    return bids
