"""The program, the customers' response to it, and the demand that follows."""

from collections.abc import Sequence

import numpy as np

from market.arrays import Floats
from market.audit.findings import Findings
from market.outcome import Outcome


def check_customers(found: Findings, outcome: Outcome, elasticities: Sequence[Floats], real_day: bool) -> None:
    auction, schedule, dispatch = outcome.auction, outcome.schedule, outcome.dispatch
    names = [f"load {load.name}" for load in auction.offers.loads]
    change = np.zeros_like(schedule.demand_mw)
    for bid, response in zip(auction.offers.responses, schedule.response, strict=True):
        change[auction.load_position[bid.load]] += bid.share * response
    base_mw = auction.scenarios.load_mw
    found.equal("demand", dispatch.demand_mw, base_mw + np.maximum(base_mw, 0) * change, names)
    if real_day:
        return
    base_mw = auction.base_demand_mw
    found.equal("scheduled demand", schedule.demand_mw, base_mw + np.maximum(base_mw, 0) * change, names)
    found.within("the shortfall", schedule.shortfall_mw, 0.0, np.maximum(schedule.demand_mw, 0), names)
    _check_responses(found, outcome, elasticities)
    _check_incentive(found, outcome, names)
    _check_tariff(found, outcome, names)


def _check_responses(found: Findings, outcome: Outcome, elasticities: Sequence[Floats]) -> None:
    auction, schedule, program = outcome.auction, outcome.schedule, outcome.auction.program
    floor = -1.0 if program.cap_response else -np.inf
    for r, (bid, elasticity) in enumerate(zip(auction.offers.responses, elasticities, strict=True)):
        i, name = auction.load_position[bid.load], [f"group {bid.group} at load {bid.load}"]
        response, cut = schedule.response[r : r + 1], schedule.cut[r : r + 1]
        if bid.step_prices is not None:
            found.within("the response", response, -np.isfinite(bid.step_prices).mean(axis=0), 0.0, name)
            found.equal("the paid reduction", cut, 0.0, name)
            continue
        base = program.base_price
        signals = schedule.tariff[i], schedule.tariff[i] + schedule.incentive[i] + program.penalty[i]
        to_tariff, to_all = (elasticity @ (signal / base - 1) if base else 0 * signal for signal in signals)
        found.equal("the response", response, np.maximum(to_all, floor), name, 1e-6)
        paid = np.maximum(np.maximum(to_tariff, floor) - np.maximum(to_all, floor), 0)
        found.equal("the paid reduction", cut, paid, name, 1e-6)
        if program.tariff_design is not None and bid.share:
            found.at_least("the response to a designed tariff", to_all[None], -1.0, name)


def _check_incentive(found: Findings, outcome: Outcome, names: list[str]) -> None:
    program, incentive = outcome.auction.program, outcome.schedule.incentive
    announced = program.incentive
    if (design := program.incentive_design) is not None:
        level = incentive[0, design.periods.argmax()]
        found.within("the designed incentive", level, 0.0, design.max_incentive)
        announced = announced + level * design.periods
    found.equal("the incentive", incentive, announced, names)


def _check_tariff(found: Findings, outcome: Outcome, names: list[str]) -> None:
    auction, schedule, program = outcome.auction, outcome.schedule, outcome.auction.program
    designed = np.zeros((len(names), 1), dtype=bool)
    if (design := program.tariff_design) is not None:
        responding = [bid.load for bid in auction.offers.responses if bid.share and bid.step_prices is None]
        designed[[auction.load_position[load] for load in responding]] = True
        found.within(
            "the designed tariff",
            np.where(designed, schedule.tariff, design.min_price),
            design.min_price,
            design.max_price,
            names,
        )
        base_mw, shift_mw = np.maximum(auction.base_demand_mw, 0), np.zeros_like(schedule.tariff)
        for bid, response in zip(auction.offers.responses, schedule.response, strict=True):
            i = auction.load_position[bid.load]
            shift_mw[i] += base_mw[i] * bid.share * response * (bid.step_prices is None)
        found.at_most("the shift in demand", np.abs(shift_mw), design.max_shift * base_mw, names)
        found.equal("the day's net shift in demand", shift_mw.sum(axis=1), 0.0, names, 1e-3)
    found.equal("the tariff", schedule.tariff, np.where(designed, schedule.tariff, program.tariff), names)
