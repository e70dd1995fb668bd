"""Every check on one outcome: a clearing with its scenarios, or a real day."""

from collections.abc import Sequence

import numpy as np

from market.arrays import Floats, by_period, column
from market.audit.costs import check_costs
from market.audit.customers import check_customers
from market.audit.findings import Findings, reported_breach
from market.audit.flexibility import check_aggregators, check_stores
from market.audit.network import check_network
from market.audit.units import check_units
from market.outcome import Outcome


def audit_outcome(outcome: Outcome, elasticities: Sequence[Floats], context: str, *, real_day: bool) -> Findings:
    """`elasticities` are the customers' own, one for each response bid."""
    found = Findings(context, outcome.auction.scenarios.names)
    found.equal("the sum of the probabilities", outcome.auction.scenarios.probability.sum(), 1.0, tolerance=1e-7)
    check_units(found, outcome, real_day)
    _check_renewables(found, outcome)
    check_customers(found, outcome, elasticities, real_day)
    check_aggregators(found, outcome, real_day)
    check_stores(found, outcome, real_day)
    _check_security(found, outcome, real_day)
    check_network(found, outcome, real_day)
    check_costs(found, outcome, real_day)
    return found


def _check_renewables(found: Findings, outcome: Outcome) -> None:
    auction, farms = outcome.auction, outcome.auction.offers.farms
    names, capacity_mw = [f"farm {farm.name}" for farm in farms], column(farm.capacity_mw for farm in farms)
    offered_mw = by_period((farm.mw for farm in farms), auction.rules.periods)
    found.at_most("offered wind", offered_mw, capacity_mw, names)
    found.within("scheduled wind", outcome.schedule.wind_mw, 0.0, offered_mw, names)
    found.at_most("available wind", auction.scenarios.wind_mw, capacity_mw, names)
    found.within("delivered wind", outcome.dispatch.wind_mw, 0.0, auction.scenarios.wind_mw, names)


def _check_security(found: Findings, outcome: Outcome, real_day: bool) -> None:
    auction, rules, schedule, dispatch = (outcome.auction, outcome.auction.rules, outcome.schedule, outcome.dispatch)
    left_mw = np.maximum(dispatch.demand_mw, 0)
    for p, (offer, program) in enumerate(auction.offers.programs):
        left_mw[:, auction.load_position[offer.load]] -= program.lowers_load * dispatch.program_mw[:, p]
    found.within("shed load", dispatch.shed_mw, 0.0, left_mw, [f"load {load.name}" for load in auction.offers.loads])
    if real_day:
        return
    elns_mw = auction.scenarios.expected(dispatch.shed_mw).sum(axis=0, keepdims=True)
    found.at_most("expected load not served", elns_mw, rules.max_elns_mw + reported_breach(outcome, "max_elns_mw")[1:])
    up_mw = np.vstack([schedule.reserve_up_mw, schedule.nonspin_mw, schedule.aggregator_up_mw]).sum(
        axis=0, keepdims=True
    )
    down_mw = np.vstack([schedule.reserve_down_mw, schedule.aggregator_down_mw]).sum(axis=0, keepdims=True)
    short_up, short_down = (
        reported_breach(outcome, "reserve_up_required_mw"),
        reported_breach(outcome, "reserve_down_required_mw"),
    )
    found.at_least("total up reserve", up_mw, rules.reserve_up_required_mw - short_up[1:])
    found.at_least("total down reserve", down_mw, rules.reserve_down_required_mw - short_down[1:])
