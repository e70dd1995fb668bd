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
    """Each unit's offered cost over the day, in expectation over the scenarios."""

    energy: Floats
    no_load: Floats
    startup: Floats
    shutdown: Floats
    reserve: Floats
    deployment: Floats
    premium: Floats

    @property
    def total(self) -> Floats:
        return np.sum(list(vars(self).values()), axis=0)


def block_cost(unit: UnitOffer, mw: Floats) -> Floats:
    """$/h of running at this output."""
    return unit.fill_blocks(mw) @ np.array([block.price for block in unit.blocks])


def starts_and_stops(unit: UnitOffer, on: Floats) -> tuple[int, int]:
    change = np.diff(on, prepend=float(unit.state.on))
    return int((change > 0).sum()), int((change < 0).sum())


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
    switches = np.array([starts_and_stops(unit, schedule.on[g]) for g, unit in enumerate(units)])
    return UnitCosts(
        energy=hours * np.array([block_cost(u, schedule.unit_mw[g]).sum() for g, u in enumerate(units)]),
        no_load=hours * (column(unit.no_load_cost for unit in units) * schedule.on).sum(axis=1),
        startup=switches[:, 0] * [unit.startup_cost for unit in units],
        shutdown=switches[:, 1] * [unit.shutdown_cost for unit in units],
        reserve=hours * reserve.sum(axis=1),
        deployment=hours * expected(deployment).sum(axis=1),
        premium=hours * auction.rules.redispatch_premium * expected(beyond).sum(axis=1),
    )


def emissions_kg(auction: Auction, dispatch: Dispatch) -> tuple[float, float]:
    """Expected SO₂ and NOₓ, with each scenario's output filling the blocks from 0 MW."""
    so2 = nox = 0.0
    for g, unit in enumerate(auction.offers.units):
        filled_mw = auction.scenarios.expected(unit.fill_blocks(dispatch.unit_mw[:, g])).sum(axis=0)
        so2 += float(filled_mw @ [block.so2_kg_per_mwh for block in unit.blocks])
        nox += float(filled_mw @ [block.nox_kg_per_mwh for block in unit.blocks])
    return so2 * auction.rules.step_hours, nox * auction.rules.step_hours


def program_payments(auction: Auction, incentive: Floats, cut: Floats) -> tuple[Floats, Floats]:
    """[response bid]: the incentives that each is paid, and the penalties that it pays."""
    program, bids = auction.program, auction.offers.responses
    loads = [auction.load_position[bid.load] for bid in bids]
    base_mw = auction.scenarios.expected(responsive_mw(auction.scenarios.load_mw))[loads]
    # A group that bids into the market is outside the program.
    mwh = auction.rules.step_hours * base_mw * column(bid.share * (bid.step_prices is None) for bid in bids)
    incentives = incentive[loads] * cut * mwh
    penalties = program.penalty[loads] * missed_cut(cut, program) * mwh
    return incentives.sum(axis=1), penalties.sum(axis=1)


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
    offers = [offer.reserve for offer in auction.offers.aggregators]
    hourly = column(offer.up_price for offer in offers) * schedule.aggregator_up_mw
    hourly += column(offer.down_price for offer in offers) * schedule.aggregator_down_mw
    return auction.rules.step_hours * hourly.sum(axis=1)


def _dropped_step_cost(auction: Auction, schedule: Schedule) -> float:
    cost = 0.0
    for bid, response in zip(auction.offers.responses, schedule.response, strict=True):
        if bid.step_prices is not None:
            steps = len(bid.step_prices)
            dropped = np.clip(-response - np.arange(steps)[:, None] / steps, 0.0, 1 / steps)
            mw = bid.share * responsive_mw(auction.base_demand_mw[auction.load_position[bid.load]])
            cost += float((np.nan_to_num(bid.step_prices, posinf=0.0) * dropped * mw).sum())
    return cost * auction.rules.step_hours


def day_costs(auction: Auction, schedule: Schedule, dispatch: Dispatch, *, real_day: bool = False) -> Costs:
    offers, rules, scenarios = auction.offers, auction.rules, auction.scenarios

    def expected_cost(hourly: Floats) -> float:
        return rules.step_hours * float(scenarios.expected(hourly).sum())

    units = unit_costs(auction, schedule, dispatch)
    so2_kg, nox_kg = emissions_kg(auction, dispatch)
    incentives, penalties = program_payments(auction, schedule.incentive, schedule.cut)
    lowered, raised = aggregator_volumes(auction, dispatch)
    # A day-ahead imbalance costs VOLL once: here, as far as the scenario does not pay for it itself.
    # The real day pays only for what really goes unserved.
    shortfall = expected_cost(auction.voll * np.maximum(schedule.shortfall_mw - dispatch.shed_mw, 0.0))
    shortfall += expected_cost(rules.voll * np.maximum(schedule.surplus_mw - dispatch.surplus_mw, 0.0))
    return Costs(
        energy=float(units.energy.sum()),
        no_load=float(units.no_load.sum()),
        startup=float(units.startup.sum()),
        shutdown=float(units.shutdown.sum()),
        reserve=float(units.reserve.sum()),
        deployment=float(units.deployment.sum()),
        redispatch_premium=float(units.premium.sum()) if real_day else 0.0,
        emissions=rules.so2_price * so2_kg + rules.nox_price * nox_kg,
        wind=expected_cost(by_period((farm.price for farm in offers.farms), rules.periods) * dispatch.wind_mw),
        feed_in_tariff=expected_cost(rules.feed_in_tariff * dispatch.wind_mw),
        spillage=expected_cost(rules.spill_cost * (scenarios.wind_mw - dispatch.wind_mw)),
        incentives=float(incentives.sum()),
        penalties=0.0 - float(penalties.sum()),
        demand_bids=_dropped_step_cost(auction, schedule),
        aggregator_reserve=float(aggregator_reserve_costs(auction, schedule).sum()),
        aggregator_deployment=expected_cost(
            column(offer.reserve.deploy_up_price for offer in offers.aggregators) * lowered
            - column(offer.reserve.deploy_down_price for offer in offers.aggregators) * raised
        ),
        storage=expected_cost(column(store.cycle_cost for store in offers.stores) * dispatch.discharge_mw),
        shedding=expected_cost(auction.voll * dispatch.shed_mw),
        surplus=expected_cost(rules.voll * dispatch.surplus_mw),
        shortfall=0.0 if real_day else shortfall,
    )
