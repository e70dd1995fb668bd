"""The retailer's side of a day: bills, incentives, penalties and rooftop PV exports."""

import numpy as np

from market.arrays import Floats
from market.costs import program_payments
from market.ledger import RETAILER, Account, Ledger
from market.outcome import Outcome
from market.response import responsive_mw


def bill_customers(ledger: Ledger, real: Outcome, wholesale_cost: Floats) -> None:
    """`wholesale_cost` is what the retailer paid for each load's demand."""
    auction, schedule, dispatch = real.auction, real.schedule, real.dispatch
    hours, bids, loads = auction.rules.step_hours, auction.offers.responses, auction.offers.loads
    incentives, penalties = program_payments(auction, schedule.incentive, schedule.cut)
    for bid, incentive, penalty in zip(bids, incentives, penalties, strict=True):
        ledger.pay(RETAILER, Account("customers", bid.group), "incentive", incentive.sum())
        ledger.pay(Account("customers", bid.group), RETAILER, "penalty", penalty.sum())

    demand_mw = dispatch.demand_mw[0]
    self_used_mw = _pay_for_exports(ledger, real, responsive_mw(demand_mw - dispatch.shed_mw[0]))
    # Shedding and rooftop PV lower the bills of everyone at a load alike.
    billed = 1 - np.divide(
        dispatch.shed_mw[0] + self_used_mw, demand_mw, out=np.zeros_like(demand_mw), where=demand_mw > 0
    )
    price = schedule.price[[auction.grid.position[load.bus] for load in loads]]
    base_price, rest_mw = auction.program.base_price, demand_mw.copy()
    bills: list[tuple[Account, int, Floats, Floats | float]] = []  # who, at which load, MWh, and at what rate
    for bid, response in zip(bids, schedule.response, strict=True):
        i = auction.load_position[bid.load]
        mw = bid.share * responsive_mw(auction.scenarios.load_mw[0, i]) * (1 + response)
        rest_mw[i] -= mw
        rate = schedule.tariff[i] if bid.step_prices is None else price[i]
        bills.append((Account("customers", bid.group), i, hours * mw * billed[i], rate))
    bills += [
        (Account("load", load.name), i, hours * rest_mw[i] * billed[i], base_price or 0.0)
        for i, load in enumerate(loads)
    ]

    if base_price is None:
        own_cost = wholesale_cost - hours * (price * self_used_mw).sum(axis=1)
        _pass_costs_through(ledger, [(account, i, abs(float(mwh.sum()))) for account, i, mwh, _ in bills], own_cost)
    else:
        for account, _, mwh, bill_rate in bills:
            ledger.pay(account, RETAILER, "bill", float((mwh * bill_rate).sum()))


def _pay_for_exports(ledger: Ledger, real: Outcome, served_mw: Floats) -> Floats:
    """Returns [load, period]: the rooftop PV that each load uses itself."""
    auction = real.auction
    sites = list(zip(auction.offers.sites, auction.scenarios.pv_mw[0], strict=True))
    pv_mw = np.zeros_like(served_mw)
    for site, mw in sites:
        if site.load is not None:
            pv_mw[auction.load_position[site.load]] += mw
    used_mw = np.minimum(pv_mw, served_mw)
    exported = 1 - np.divide(used_mw, pv_mw, out=np.zeros_like(pv_mw), where=pv_mw > 0)
    for site, mw in sites:
        export_mw = mw if site.load is None else mw * exported[auction.load_position[site.load]]
        amount = auction.rules.step_hours * auction.program.export_price * export_mw.sum()
        ledger.pay(RETAILER, Account("pv", site.name), "export", amount)
    return used_mw


def _pass_costs_through(ledger: Ledger, bills: list[tuple[Account, int, float]], own_cost: Floats) -> None:
    """Each load pays for its own energy, and the retailer's other costs are shared by MWh."""

    def shares(mwh: Floats) -> Floats:
        return mwh / mwh.sum() if mwh.sum() > 0 else np.full(len(mwh), 1 / len(mwh))

    load, mwh = np.array([i for _, i, _ in bills]), np.array([mwh for _, _, mwh in bills])
    amounts = shares(mwh) * (-ledger.net(RETAILER) - own_cost.sum())
    for i, cost in enumerate(own_cost):
        amounts[load == i] += cost * shares(mwh[load == i])
    for (account, _, _), amount in zip(bills, amounts, strict=True):
        ledger.pay(account, RETAILER, "bill", amount)
