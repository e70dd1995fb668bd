"""What links a real day to its payments, and to the day after it."""

from collections.abc import Mapping

import numpy as np

from market.audit.costs import offered_unit_costs
from market.audit.findings import CENT, Findings
from market.ledger import Account, Ledger
from market.offers import Offers
from market.outcome import Outcome


def check_payments(found: Findings, real: Outcome, ledger: Ledger) -> None:
    """Each supplier is paid by the two-settlement rule, and no unit that ran as told loses on its offer."""
    auction, schedule, dispatch = real.auction, real.schedule, real.dispatch
    offers, hours = auction.offers, auction.rules.step_hours
    positions = [
        (Account("generator", u.name), u.bus, schedule.unit_mw[g], dispatch.unit_mw[0, g])
        for g, u in enumerate(offers.units)
    ]
    positions += [
        (Account("wind", f.name), f.bus, schedule.wind_mw[w], dispatch.wind_mw[0, w])
        for w, f in enumerate(offers.farms)
    ]
    sold_mw, fed_mw = (schedule.discharge_mw - schedule.charge_mw, (dispatch.discharge_mw - dispatch.charge_mw)[0])
    positions += [
        (Account("storage", store.name), store.bus, sold_mw[e], fed_mw[e]) for e, store in enumerate(offers.stores)
    ]
    for a, offer in enumerate(offers.aggregators):
        signs = np.array([1.0 if program.lowers_load else -1.0 for program in offer.programs])
        moved_mw = signs @ dispatch.program_mw[0, offers.programs_of(a)]
        positions.append((Account("aggregator", offer.name), auction.bus_of(offer.load), 0 * moved_mw, moved_mw))

    def check(account: Account, item: str, due: float) -> None:
        found.equal(
            f"the {item} payment to {account.kind} {account.name}", ledger.received(account, item), due, tolerance=CENT
        )

    for account, bus, scheduled_mw, delivered_mw in positions:
        b = auction.grid.position[bus]
        check(account, "day_ahead_energy", hours * float(np.sum(schedule.price[b] * scheduled_mw)))
        check(account, "real_time_energy", hours * float(np.sum(dispatch.price[0, b] * (delivered_mw - scheduled_mw))))
    for g, unit in enumerate(offers.units):
        account, costs = Account("generator", unit.name), offered_unit_costs(real, g, real_day=True)
        counted = ["day_ahead_energy", "reserve"] + ["real_time_energy"] * int(auction.working[0, g])
        check(account, "reserve", costs["reserve"])
        check(
            account, "uplift", max(0.0, sum(costs.values()) - sum(ledger.received(account, item) for item in counted))
        )


def check_carry_over(found: Findings, yesterday: Outcome, today: Offers) -> None:
    auction, dispatch, hours = yesterday.auction, yesterday.dispatch, yesterday.auction.rules.step_hours
    for g, (before, unit) in enumerate(zip(auction.offers.units, today.units, strict=True)):
        is_on, lasted_h = before.state.on, before.state.hours
        for on in (yesterday.schedule.on[g] * auction.working[0, g] > 0.5).tolist():
            is_on, lasted_h = on, hours + (lasted_h if on == is_on else 0.0)
        found.equal(f"whether unit {unit.name} starts the day on", float(unit.state.on), float(is_on))
        found.equal(f"the hours that unit {unit.name} has been so", unit.state.hours, lasted_h)
        initial_mw = np.nan if unit.state.mw is None else unit.state.mw
        found.equal(f"the initial output of unit {unit.name}", initial_mw, is_on * dispatch.unit_mw[0, g, -1])
    for e, store in enumerate(today.stores):
        found.equal(f"the initial energy of store {store.name}", store.stored_mwh, dispatch.stored_mwh[0, e, -1])
    for a, (earlier, offer) in enumerate(zip(auction.offers.aggregators, today.aggregators, strict=True)):
        volumes = hours * dispatch.program_mw[0, auction.offers.programs_of(a)].sum(axis=1)
        mwh: Mapping[str, float] = {
            program.kind: volume for program, volume in zip(offer.programs, volumes, strict=True)
        }
        owed_mwh = earlier.owed_mwh + mwh.get("shift", 0.0) - offer.recovery_factor * mwh.get("recovery", 0.0)
        found.equal(f"the energy that aggregator {offer.name} owes", offer.owed_mwh, owed_mwh)
