"""The two settlements: schedules at day-ahead prices, and deviations from them at real-time prices."""

import numpy as np

from market.arrays import Floats
from market.costs import aggregator_reserve_costs, aggregator_volumes, unit_costs
from market.ledger import ISO, RETAILER, Account, Ledger
from market.outcome import Outcome
from market.retail import bill_customers


def settle(real: Outcome) -> Ledger:
    ledger = Ledger()
    _settle_units(ledger, real)
    _settle_wind(ledger, real)
    _settle_flexibility(ledger, real)
    for item in ("reserve", "uplift", "feed_in_tariff"):
        ledger.pay(RETAILER, ISO, item, -ledger.received(ISO, item))
    bill_customers(ledger, real, _settle_demand(ledger, real))
    return ledger


def _energy_value(real: Outcome, bus: str, scheduled_mw: Floats, delivered_mw: Floats) -> tuple[float, float]:
    b, hours = real.auction.grid.position[bus], real.auction.rules.step_hours
    day_ahead = hours * float(real.schedule.price[b] @ scheduled_mw)
    return day_ahead, hours * float(real.dispatch.price[0, b] @ (delivered_mw - scheduled_mw))


def _pay_for_energy(ledger: Ledger, payer: Account, payee: Account, value: tuple[float, float]) -> None:
    ledger.pay(payer, payee, "day_ahead_energy", value[0])
    ledger.pay(payer, payee, "real_time_energy", value[1])


def _settle_units(ledger: Ledger, real: Outcome) -> None:
    auction, schedule = real.auction, real.schedule
    offered = unit_costs(auction, schedule, real.dispatch)
    for g, (unit, cost) in enumerate(zip(auction.offers.units, offered.total, strict=True)):
        account = Account("generator", unit.name)
        day_ahead, real_time = _energy_value(real, unit.bus, schedule.unit_mw[g], real.dispatch.unit_mw[0, g])
        _pay_for_energy(ledger, ISO, account, (day_ahead, real_time))
        ledger.pay(ISO, account, "reserve", offered.reserve[g].sum())
        # A failed unit is made whole as if it had run. Buying its schedule back is its own loss.
        earned = day_ahead + offered.reserve[g].sum() + real_time * auction.working[0, g]
        if cost - earned > 1e-7:
            ledger.pay(ISO, account, "uplift", cost - earned)


def _settle_wind(ledger: Ledger, real: Outcome) -> None:
    rules = real.auction.rules
    for w, farm in enumerate(real.auction.offers.farms):
        account, scheduled, delivered = (
            Account("wind", farm.name),
            real.schedule.wind_mw[w],
            real.dispatch.wind_mw[0, w],
        )
        _pay_for_energy(ledger, ISO, account, _energy_value(real, farm.bus, scheduled, delivered))
        ledger.pay(ISO, account, "feed_in_tariff", rules.step_hours * rules.feed_in_tariff * delivered.sum())
        # Spill is the ISO's order, and so is taking more of an offer than it scheduled.
        short_mw = np.maximum(scheduled - real.auction.scenarios.wind_mw[0, w], 0.0)
        over_mw = np.maximum(delivered - np.maximum(scheduled, farm.mw), 0.0)
        ledger.pay(
            account, ISO, "imbalance_penalty", rules.step_hours * rules.imbalance_penalty * (short_mw + over_mw).sum()
        )


def _settle_flexibility(ledger: Ledger, real: Outcome) -> None:
    auction, schedule, dispatch = real.auction, real.schedule, real.dispatch
    lowered, raised = aggregator_volumes(auction, dispatch)
    reserve = aggregator_reserve_costs(auction, schedule)
    for a, offer in enumerate(auction.offers.aggregators):
        account, moved_mw = Account("aggregator", offer.name), lowered[0, a] - raised[0, a]
        _pay_for_energy(ledger, ISO, account, _energy_value(real, auction.bus_of(offer.load), 0 * moved_mw, moved_mw))
        ledger.pay(ISO, account, "reserve", reserve[a].sum())
    for e, store in enumerate(auction.offers.stores):
        scheduled, delivered = (
            schedule.discharge_mw[e] - schedule.charge_mw[e],
            dispatch.discharge_mw[0, e] - dispatch.charge_mw[0, e],
        )
        _pay_for_energy(
            ledger, ISO, Account("storage", store.name), _energy_value(real, store.bus, scheduled, delivered)
        )


def _settle_demand(ledger: Ledger, real: Outcome) -> Floats:
    """The retailer buys demand less rooftop PV. Returns what each load's own demand cost it."""
    offers, schedule, dispatch = real.auction.offers, real.schedule, real.dispatch
    bought, served = schedule.demand_mw - schedule.shortfall_mw, dispatch.demand_mw[0] - dispatch.shed_mw[0]
    loads = np.array([_energy_value(real, load.bus, bought[i], served[i]) for i, load in enumerate(offers.loads)])
    total = loads.sum(axis=0)
    for v, site in enumerate(offers.sites):
        total -= _energy_value(real, site.bus, site.mw, real.auction.scenarios.pv_mw[0, v])
    _pay_for_energy(ledger, RETAILER, ISO, (total[0], total[1]))
    return loads.sum(axis=1)
