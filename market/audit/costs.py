"""Each term of a day's cost, summed again one offer at a time."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from market.arrays import Floats
from market.audit.findings import CENT, Findings, reported_breach
from market.offers import UnitOffer, UnitState
from market.outcome import Outcome


def along_blocks(unit: UnitOffer, rates: Sequence[float], mw: Floats) -> Floats:
    """The area under a curve with one rate for each block, from 0 to `mw`."""
    edges = [0.0, *(block.up_to_mw for block in unit.blocks)]
    return np.interp(mw, edges, [0.0, *np.cumsum(np.diff(edges) * rates)])


def cost_of_starts(unit: UnitOffer, state: UnitState, on: Floats, step_hours: float) -> float:
    cost, off_h = 0.0, None if state.on else state.hours
    for is_on in (on > 0.5).tolist():
        if is_on and off_h is not None:
            extras = [0.0, *(cold.extra_cost for cold in unit.cold_starts if off_h + 1e-9 > cold.off_h)]
            cost += unit.startup_cost + extras[-1]
        off_h = None if is_on else (off_h or 0.0) + step_hours
    return cost


def check_costs(found: Findings, outcome: Outcome, real_day: bool) -> None:
    auction, rules = outcome.auction, outcome.auction.rules
    terms: dict[str, float] = defaultdict(float)
    for g in range(len(auction.offers.units)):
        for term, cost in offered_unit_costs(outcome, g, real_day).items():
            terms[term] += cost
    so2_kg = nox_kg = 0.0
    for unit, mw in zip(auction.offers.units, outcome.dispatch.unit_mw.swapaxes(0, 1), strict=True):
        so2_kg += _over_day(outcome, along_blocks(unit, [b.so2_kg_per_mwh for b in unit.blocks], mw))
        nox_kg += _over_day(outcome, along_blocks(unit, [b.nox_kg_per_mwh for b in unit.blocks], mw))
    terms["emissions"] = rules.so2_price * so2_kg + rules.nox_price * nox_kg
    if not real_day:
        cap_kg = rules.emission_cap_kg * (1 + 1e-8) + reported_breach(outcome, "emission_cap_kg")[0]
        found.at_most("the day's SO₂ plus NOₓ in kg", so2_kg + nox_kg, cap_kg)
    _add_supply(terms, outcome)
    _add_demand(terms, outcome, real_day)
    for term, stored in outcome.costs.terms().items():
        found.equal(f"the {term} cost", stored, terms[term], tolerance=CENT)


def _over_day(outcome: Outcome, hourly: Floats) -> float:
    """E[Σ_t], for [scenario, ...] or for one series that holds in every scenario."""
    weighted = np.tensordot(outcome.auction.scenarios.probability, hourly, 1) if hourly.ndim > 1 else hourly
    return outcome.auction.rules.step_hours * float(weighted.sum())


def offered_unit_costs(outcome: Outcome, g: int, real_day: bool) -> dict[str, float]:
    schedule, unit, offer = (outcome.schedule, outcome.auction.offers.units[g], outcome.auction.offers.units[g].reserve)
    up, down, nonspin = schedule.reserve_up_mw[g], schedule.reserve_down_mw[g], schedule.nonspin_mw[g]
    moved = np.where(outcome.auction.working[:, [g]], outcome.dispatch.unit_mw[:, g] - schedule.unit_mw[g], 0.0)
    beyond = np.abs(moved - np.clip(moved, -down, up + nonspin))
    switches = np.diff([float(unit.state.on), *schedule.on[g]])
    return {
        "energy": _over_day(outcome, along_blocks(unit, [block.price for block in unit.blocks], schedule.unit_mw[g])),
        "no_load": _over_day(outcome, unit.no_load_cost * schedule.on[g]),
        "startup": cost_of_starts(unit, unit.state, schedule.on[g], outcome.auction.rules.step_hours),
        "shutdown": unit.shutdown_cost * float((switches < -0.5).sum()),
        "reserve": _over_day(outcome, offer.up_price * up + offer.down_price * down + unit.nonspin_price * nonspin),
        "deployment": _over_day(outcome, moved * np.where(moved > 0, offer.deploy_up_price, offer.deploy_down_price)),
        "redispatch_premium": real_day * _over_day(outcome, outcome.auction.rules.redispatch_premium * beyond),
    }


def _add_supply(terms: dict[str, float], outcome: Outcome) -> None:
    auction, rules, schedule, dispatch = (outcome.auction, outcome.auction.rules, outcome.schedule, outcome.dispatch)
    for w, farm in enumerate(auction.offers.farms):
        terms["wind"] += _over_day(outcome, farm.price * dispatch.wind_mw[:, w])
    terms["feed_in_tariff"] = rules.feed_in_tariff * _over_day(outcome, dispatch.wind_mw)
    terms["spillage"] = rules.spill_cost * _over_day(outcome, auction.scenarios.wind_mw - dispatch.wind_mw)
    for e, store in enumerate(auction.offers.stores):
        terms["storage"] += store.cycle_cost * _over_day(outcome, dispatch.discharge_mw[:, e])
    for a, offer in enumerate(auction.offers.aggregators):
        booked = (
            offer.reserve.up_price * schedule.aggregator_up_mw[a]
            + offer.reserve.down_price * schedule.aggregator_down_mw[a]
        )
        terms["aggregator_reserve"] += _over_day(outcome, booked)
    for p, (offer, program) in enumerate(auction.offers.programs):
        price = offer.reserve.deploy_up_price if program.lowers_load else -offer.reserve.deploy_down_price
        terms["aggregator_deployment"] += price * _over_day(outcome, dispatch.program_mw[:, p])


def _add_demand(terms: dict[str, float], outcome: Outcome, real_day: bool) -> None:
    auction, program, schedule, dispatch = (
        outcome.auction,
        outcome.auction.program,
        outcome.schedule,
        outcome.dispatch,
    )
    for r, bid in enumerate(auction.offers.responses):
        i = auction.load_position[bid.load]
        if bid.step_prices is None:
            group_mw = bid.share * np.maximum(auction.scenarios.load_mw[:, i], 0)
            missed = np.maximum(program.contract_share - schedule.cut[r], 0)
            terms["incentives"] += _over_day(outcome, schedule.incentive[i] * schedule.cut[r] * group_mw)
            terms["penalties"] -= _over_day(outcome, program.penalty[i] * missed * group_mw)
            continue
        left, group_mw = -schedule.response[r], bid.share * np.maximum(auction.base_demand_mw[i], 0)
        for price in bid.step_prices:
            dropped = np.minimum(left, 1 / len(bid.step_prices))
            terms["demand_bids"] += _over_day(outcome, np.where(np.isfinite(price), price, 0.0) * dropped * group_mw)
            left = left - dropped
    terms["shedding"] = _over_day(outcome, auction.voll * dispatch.shed_mw)
    terms["surplus"] = _over_day(outcome, auction.rules.voll * dispatch.surplus_mw)
    if not real_day:
        terms["shortfall"] = _over_day(outcome, auction.voll * np.maximum(schedule.shortfall_mw - dispatch.shed_mw, 0))
        terms["shortfall"] += _over_day(
            outcome, auction.rules.voll * np.maximum(schedule.surplus_mw - dispatch.surplus_mw, 0)
        )
