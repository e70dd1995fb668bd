"""What a schedule and its dispatch cost, at the prices offered."""

from dataclasses import dataclass

import numpy as np

from market.arrays import Floats, by_period, column
from market.auction import Auction
from market.offers import UnitOffer
from market.outcome import Costs, Dispatch, Schedule
from market.response import missed_cut, responsive_mw


@dataclass(frozen=True, eq=False)
class UnitCosts:
    """[unit, period]: offered costs, in expectation over the scenarios."""

    energy: Floats
    no_load: Floats
    startup: Floats
    shutdown: Floats
    reserve: Floats
    deployment: Floats
    premium: Floats

    @property
    def total(self) -> Floats:
        """[unit]"""
        return np.sum(list(vars(self).values()), axis=(0, 2))


def block_cost(unit: UnitOffer, mw: Floats) -> Floats:
    """$/h of running at this output."""
    return unit.fill_blocks(mw) @ np.array([block.price for block in unit.blocks])


def startup_costs(unit: UnitOffer, on: Floats, step_hours: float) -> Floats:
    """[period]"""
    switches = np.diff(on, prepend=float(unit.state.on))
    costs, stopped_h = np.where(switches > 0, float(unit.startup_cost), 0.0), -unit.state.hours
    for t in np.flatnonzero(switches).tolist() if unit.cold_starts else []:
        if switches[t] > 0:
            costs[t] += unit.extra_startup_cost(step_hours * t - stopped_h)
        else:
            stopped_h = step_hours * t
    return costs


def unit_costs(auction: Auction, schedule: Schedule, dispatch: Dispatch) -> UnitCosts:
    units, hours, expected = auction.offers.units, auction.rules.step_hours, auction.scenarios.expected
    # A failed unit deploys nothing, and its day-ahead cost stands.
    moved = (dispatch.unit_mw - schedule.unit_mw) * auction.working[:, :, None]
    up, down = np.maximum(moved, 0.0), np.maximum(-moved, 0.0)
    beyond = np.maximum(up - schedule.reserve_up_mw - schedule.nonspin_mw, 0.0)
    beyond += np.maximum(down - schedule.reserve_down_mw, 0.0)
    beyond[beyond < 1e-7] = 0.0
    reserve = (
        column(unit.reserve.up_price for unit in units) * schedule.reserve_up_mw
        + column(unit.reserve.down_price for unit in units) * schedule.reserve_down_mw
        + column(unit.nonspin_price for unit in units) * schedule.nonspin_mw
    )
    deployment = column(unit.reserve.deploy_up_price for unit in units) * up
    deployment -= column(unit.reserve.deploy_down_price for unit in units) * down
    switches = np.diff(schedule.on, prepend=column(unit.state.on for unit in units))
    return UnitCosts(
        energy=hours * np.array([block_cost(unit, schedule.unit_mw[g]) for g, unit in enumerate(units)]),
        no_load=hours * column(unit.no_load_cost for unit in units) * schedule.on,
        startup=np.array([startup_costs(unit, on, hours) for unit, on in zip(units, schedule.on, strict=True)]),
        shutdown=column(unit.shutdown_cost for unit in units) * (switches < 0),
        reserve=hours * reserve,
        deployment=hours * expected(deployment),
        premium=hours * auction.rules.redispatch_premium * expected(beyond),
    )


def emissions_kg(auction: Auction, dispatch: Dispatch) -> tuple[Floats, Floats]:
    """[period]: expected SO₂ and NOₓ, with each scenario's output filling the blocks from 0 MW."""
    so2, nox = np.zeros((2, auction.rules.periods))
    for g, unit in enumerate(auction.offers.units):
        filled_mw = auction.scenarios.expected(unit.fill_blocks(dispatch.unit_mw[:, g]))
        so2 += filled_mw @ [block.so2_kg_per_mwh for block in unit.blocks]
        nox += filled_mw @ [block.nox_kg_per_mwh for block in unit.blocks]
    return so2 * auction.rules.step_hours, nox * auction.rules.step_hours


def program_payments(auction: Auction, incentive: Floats, cut: Floats) -> tuple[Floats, Floats]:
    """[response bid, period]: the incentives that each is paid, and the penalties that it pays."""
    program, bids = auction.program, auction.offers.responses
    loads = [auction.load_position[bid.load] for bid in bids]
    base_mw = auction.scenarios.expected(responsive_mw(auction.scenarios.load_mw))[loads]
    # A group that bids into the market is outside the program.
    mwh = auction.rules.step_hours * base_mw * column(bid.share * (bid.step_prices is None) for bid in bids)
    return incentive[loads] * cut * mwh, program.penalty[loads] * missed_cut(cut, program) * mwh


def aggregator_volumes(auction: Auction, dispatch: Dispatch) -> tuple[Floats, Floats]:
    """[scenario, aggregator, period]: load lowered, and load raised."""
    offers = auction.offers
    lowered = np.zeros((len(auction.scenarios), len(offers.aggregators), auction.rules.periods))
    raised = np.zeros_like(lowered)
    for a, offer in enumerate(offers.aggregators):
        volumes = dispatch.program_mw[:, offers.programs_of(a)]
        for p, program in enumerate(offer.programs):
            (lowered if program.lowers_load else raised)[:, a] += volumes[:, p]
    return lowered, raised


def aggregator_reserve_costs(auction: Auction, schedule: Schedule) -> Floats:
    """[aggregator, period]"""
    offers = [offer.reserve for offer in auction.offers.aggregators]
    hourly = column(offer.up_price for offer in offers) * schedule.aggregator_up_mw
    hourly += column(offer.down_price for offer in offers) * schedule.aggregator_down_mw
    return auction.rules.step_hours * hourly


def _dropped_step_costs(auction: Auction, schedule: Schedule) -> Floats:
    costs = np.zeros_like(schedule.response)
    for r, (bid, response) in enumerate(zip(auction.offers.responses, schedule.response, strict=True)):
        if bid.step_prices is not None:
            steps = len(bid.step_prices)
            dropped = np.clip(-response - np.arange(steps)[:, None] / steps, 0.0, 1 / steps)
            mw = bid.share * responsive_mw(auction.base_demand_mw[auction.load_position[bid.load]])
            costs[r] = (np.nan_to_num(bid.step_prices, posinf=0.0) * dropped * mw).sum(axis=0)
    return costs * auction.rules.step_hours


def day_costs(auction: Auction, schedule: Schedule, dispatch: Dispatch, *, real_day: bool = False) -> Costs:
    terms = costs_by_period(auction, schedule, dispatch, real_day=real_day)
    return Costs(**{term: float(costs.sum()) + 0.0 for term, costs in terms.items()})


def costs_by_period(auction: Auction, schedule: Schedule, dispatch: Dispatch, *, real_day: bool) -> dict[str, Floats]:
    """Each field of `Costs`, as a series."""
    offers, rules, scenarios = auction.offers, auction.rules, auction.scenarios

    def expected(hourly: Floats) -> Floats:
        return rules.step_hours * scenarios.expected(hourly)

    units = unit_costs(auction, schedule, dispatch)
    so2_kg, nox_kg = emissions_kg(auction, dispatch)
    incentives, penalties = program_payments(auction, schedule.incentive, schedule.cut)
    lowered, raised = aggregator_volumes(auction, dispatch)
    # A day-ahead imbalance costs VOLL once: here, as far as the scenario does not pay for it itself.
    # The real day pays only for what really goes unserved.
    unserved = expected(auction.voll * np.maximum(schedule.shortfall_mw - dispatch.shed_mw, 0.0))
    unused = expected(rules.voll * np.maximum(schedule.surplus_mw - dispatch.surplus_mw, 0.0))
    by_item = {
        "energy": units.energy,
        "no_load": units.no_load,
        "startup": units.startup,
        "shutdown": units.shutdown,
        "reserve": units.reserve,
        "deployment": units.deployment,
        "redispatch_premium": units.premium * real_day,
        "emissions": np.array([rules.so2_price * so2_kg, rules.nox_price * nox_kg]),
        "wind": expected(by_period((farm.price for farm in offers.farms), rules.periods) * dispatch.wind_mw),
        "feed_in_tariff": expected(rules.feed_in_tariff * dispatch.wind_mw),
        "spillage": expected(rules.spill_cost * (scenarios.wind_mw - dispatch.wind_mw)),
        "incentives": incentives,
        "penalties": -penalties,
        "demand_bids": _dropped_step_costs(auction, schedule),
        "aggregator_reserve": aggregator_reserve_costs(auction, schedule),
        "aggregator_deployment": expected(
            column(offer.reserve.deploy_up_price for offer in offers.aggregators) * lowered
            - column(offer.reserve.deploy_down_price for offer in offers.aggregators) * raised
        ),
        "storage": expected(column(store.cycle_cost for store in offers.stores) * dispatch.discharge_mw),
        "shedding": expected(auction.voll * dispatch.shed_mw),
        "surplus": expected(rules.voll * dispatch.surplus_mw),
        "shortfall": np.vstack([unserved, unused]) * (not real_day),
    }
    return {term: costs.sum(axis=0) for term, costs in by_item.items()}
