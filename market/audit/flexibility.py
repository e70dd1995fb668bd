"""The limits of aggregators and stores."""

from itertools import groupby

import numpy as np

from market.arrays import Floats, column
from market.audit.findings import Findings, reported_breach
from market.offers import ProgramOffer
from market.outcome import Outcome


def check_aggregators(found: Findings, outcome: Outcome, real_day: bool) -> None:
    auction, schedule, hours = outcome.auction, outcome.schedule, outcome.auction.rules.step_hours
    for a, offer in enumerate(auction.offers.aggregators):
        name, own = [f"aggregator {offer.name}"], auction.offers.programs_of(a)
        on, volumes = schedule.program_on[own], outcome.dispatch.program_mw[:, own]
        base_mw = np.maximum(auction.scenarios.load_mw[:, [auction.load_position[offer.load]]], 0)
        lowers = np.array([program.lowers_load for program in offer.programs], dtype=bool)
        for way, chosen, booked_mw, most_mw in (
            ("up", lowers, schedule.aggregator_up_mw[[a]], offer.reserve.up_max_mw),
            ("down", ~lowers, schedule.aggregator_down_mw[[a]], offer.reserve.down_max_mw),
        ):
            found.within(f"{way} reserve", booked_mw, 0.0, most_mw, name)
            found.at_most(f"deployed {way} reserve", volumes[:, chosen].sum(axis=1, keepdims=True), booked_mw, name)
        mwh, allowed_jump = {}, reported_breach(outcome, "max_change_mw", offer.name)[1:]
        for p, program in enumerate(offer.programs):
            which, mw = [f"{name[0]}, {program.kind}"], volumes[:, [p]]
            mwh[program.kind] = hours * float(auction.scenarios.expected(mw).sum())
            _check_runs(found, program, on[p], hours, which)
            found.within("the volume", mw, 0.0, program.max_share * base_mw * on[p], which)
            step_mw = hours * program.max_change_mw
            found.within("the change in volume", np.diff(mw, prepend=0.0), -step_mw - allowed_jump, step_mw, which)
            found.at_most("the day's energy", np.array([mwh[program.kind]]), program.max_mwh, which)
        if not real_day:
            left_mwh = offer.owed_mwh + mwh.get("shift", 0.0) - offer.recovery_factor * mwh.get("recovery", 0.0)
            allowed_mwh = reported_breach(outcome, "recovery_mwh", offer.name)[0]
            found.at_most("shifted energy not matched by recovery", np.array([abs(left_mwh)]), allowed_mwh, name)


def _check_runs(found: Findings, program: ProgramOffer, on: Floats, hours: float, which: list[str]) -> None:
    found.whole("on", on[None], which)
    found.at_most("on, given its valid periods,", on[None], program.valid.astype(float), which)
    runs_h = [hours * len(list(run)) for is_on, run in groupby(on > 0.5) if is_on]
    uncut_h = runs_h[:-1] if on[-1] > 0.5 else runs_h
    found.at_most("the number of runs", np.array([len(runs_h)]), program.max_calls, which)
    found.at_most("the longest run", np.array([max(runs_h, default=0.0)]), program.max_h, which)
    found.at_least("the shortest run", np.array([min(uncut_h, default=np.inf)]), program.min_h, which)


def check_stores(found: Findings, outcome: Outcome, real_day: bool) -> None:
    stores, schedule, dispatch = outcome.auction.offers.stores, outcome.schedule, outcome.dispatch
    names, power_mw = [f"store {store.name}" for store in stores], column(store.power_mw for store in stores)
    final_mwh = column(e.final_mwh - reported_breach(outcome, "final_mwh", e.name)[0] for e in stores)
    found.whole("charging", schedule.charging, names)

    def check_path(what: str, charge_mw: Floats, discharge_mw: Floats) -> Floats:
        found.within(f"{what} charge", charge_mw, 0.0, power_mw * schedule.charging, names)
        found.within(f"{what} discharge", discharge_mw, 0.0, power_mw * (1 - schedule.charging), names)
        gained_mw = column(store.efficiency for store in stores) * charge_mw - discharge_mw
        stored_mwh = column(e.stored_mwh for e in stores) + outcome.auction.rules.step_hours * gained_mw.cumsum(axis=-1)
        least_mwh = np.zeros(stored_mwh.shape[-2:])
        least_mwh[:, -1:] = np.maximum(final_mwh, 0.0)
        found.within(f"{what} stored energy", stored_mwh, least_mwh, column(e.energy_mwh for e in stores), names)
        return stored_mwh

    if not real_day:
        check_path("scheduled", schedule.charge_mw, schedule.discharge_mw)
    found.equal(
        "stored energy", dispatch.stored_mwh, check_path("dispatched", dispatch.charge_mw, dispatch.discharge_mw), names
    )
