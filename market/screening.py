"""Caps and requirements that no schedule could meet, found without solving."""

import numpy as np

from market.arrays import NOISE_MW, Floats, by_period, column
from market.auction import Auction
from market.errors import named
from market.offers import UnitOffer
from market.response import demand_after_response, responsive_mw
from market.rules import periods_covering


def unreachable_rules(auction: Auction) -> list[str]:
    return [*_reserve(auction), *_expected_load_not_served(auction), *_emissions(auction)]


def _reserve(auction: Auction) -> list[str]:
    rules, units, aggregators = auction.rules, auction.offers.units, auction.offers.aggregators
    up_mw = sum(max(min(u.reserve.up_max_mw, u.max_mw - u.min_mw), min(u.nonspin_max_mw, u.max_mw)) for u in units)
    down_mw = sum(min(u.reserve.down_max_mw, u.max_mw - u.min_mw) for u in units)
    return [
        f"in period {required.argmax() + 1}, reserve_{way}_required_mw is {required.max():,.6g} MW, but only "
        f"{offered:,.6g} MW of {way} reserve is offered. Lower it, or raise reserve_{way}_max_mw"
        for way, required, offered in (
            ("up", rules.reserve_up_required_mw, up_mw + sum(a.reserve.up_max_mw for a in aggregators)),
            ("down", rules.reserve_down_required_mw, down_mw + sum(a.reserve.down_max_mw for a in aggregators)),
        )
        if required.max() > offered + NOISE_MW
    ]


def _least_shed_mw(auction: Auction) -> tuple[Floats, Floats]:
    """[scenario, period]: the least demand that units must cover, and what their whole capacity leaves of it."""
    offers, scenarios = auction.offers, auction.scenarios
    fixed = by_period((bid.response for bid in offers.responses), auction.rules.periods)
    decided = column(bid.elasticity is not None or bid.step_prices is not None for bid in offers.responses)
    floor = -1.0 if auction.program.cap_response or auction.program.incentive_design is None else -1e9
    demand_mw = demand_after_response(auction, scenarios.load_mw, np.where(decided > 0, floor, fixed)).sum(axis=1)
    demand_mw -= scenarios.wind_mw.sum(axis=1) + scenarios.pv_mw.sum(axis=1)
    demand_mw -= sum(e.power_mw for e in offers.stores) + sum(a.reserve.up_max_mw for a in offers.aggregators)
    capacity_mw = auction.working @ column(unit.max_mw for unit in offers.units)
    return demand_mw, responsive_mw(demand_mw - capacity_mw)


def _expected_load_not_served(auction: Auction) -> list[str]:
    cap_mw = auction.rules.max_elns_mw
    least_mw = auction.scenarios.expected(_least_shed_mw(auction)[1])
    if least_mw.max() <= cap_mw + NOISE_MW:
        return []
    return [
        f"in period {least_mw.argmax() + 1}, expected load not served is at least {least_mw.max():,.6g} MW with every "
        f"unit at its maximum, which is above max_elns_mw ({cap_mw:g}). Raise the cap, or add capacity"
    ]


def _least_kg_per_mwh(unit: UnitOffer) -> float:
    return min(block.so2_kg_per_mwh + block.nox_kg_per_mwh for block in unit.blocks)


def _emissions(auction: Auction) -> list[str]:
    rules, units = auction.rules, auction.offers.units
    if rules.emission_cap_kg == np.inf:
        return []
    forced_kg = {}
    for unit, works in zip(units, auction.scenarios.expected(auction.working.astype(float)), strict=True):
        held = periods_covering(unit.min_up_h - unit.state.hours, rules.step_hours)
        periods = rules.periods if unit.must_run else min(rules.periods, held)
        rates = [block.so2_kg_per_mwh + block.nox_kg_per_mwh for block in unit.blocks]
        if unit.state.on and (kg := float(unit.fill_blocks(np.array(unit.min_mw)) @ rates) * periods * works):
            forced_kg[unit.name] = kg * rules.step_hours
    cause = f"{named('unit', forced_kg)} must run"
    least_kg = sum(forced_kg.values())
    # With shedding capped too, the rest of demand must be generated, at best by the cleanest units.
    left_mw = responsive_mw(auction.scenarios.expected(_least_shed_mw(auction)[0]) - rules.max_elns_mw)
    needed_kg = 0.0
    for unit in sorted(units, key=_least_kg_per_mwh):
        mw = np.minimum(left_mw, unit.max_mw)
        needed_kg, left_mw = (needed_kg + rules.step_hours * _least_kg_per_mwh(unit) * float(mw.sum()), left_mw - mw)
    if needed_kg > least_kg:
        least_kg, cause = needed_kg, "max_elns_mw keeps demand served"
    if least_kg <= rules.emission_cap_kg + 1e-6:
        return []
    return [
        f"emissions are at least {least_kg:,.6g} kg because {cause}, which is above emission_cap_kg "
        f"({rules.emission_cap_kg:g}). Raise the cap"
    ]
