"""The limits of generators."""

import numpy as np

from market.arrays import Floats, column
from market.audit.findings import Findings
from market.offers import UnitOffer
from market.outcome import Outcome


def check_units(found: Findings, outcome: Outcome, real_day: bool) -> None:
    auction, schedule = outcome.auction, outcome.schedule
    units, on, mw = auction.offers.units, schedule.on, schedule.unit_mw
    names = [f"unit {unit.name}" for unit in units]
    lowest, highest = column(u.min_mw for u in units) * on, column(u.max_mw for u in units) * on
    up, down, nonspin = schedule.reserve_up_mw, schedule.reserve_down_mw, schedule.nonspin_mw
    if not real_day:
        found.whole("on", on, names)
        forced = np.array([_forced(unit, on[g], auction.rules.step_hours) for g, unit in enumerate(units)])
        found.equal("on, given must_run and the minimum up and down times,", on, forced, names)
        found.at_most("scheduled output plus up reserve", mw + up, highest, names)
        found.at_least("scheduled output less down reserve", mw - down, lowest, names)
        found.within("up reserve", up, 0.0, column(u.reserve.up_max_mw for u in units), names)
        found.within("down reserve", down, 0.0, column(u.reserve.down_max_mw for u in units), names)
        most_mw = column(min(u.nonspin_max_mw, u.max_mw) for u in units)
        found.within("non-spinning reserve", nonspin, 0.0, most_mw * (1 - on), names)
        _check_ramps(found, outcome, "scheduled output", mw, 1.0, names)
        if auction.rules.reserve_within_ramps:
            _check_reserve_within_ramps(found, outcome, names)

    if not (real_day and auction.rules.beyond_reserve):
        lowest, highest = np.maximum(lowest, mw - down), np.minimum(highest, mw + up)
    works, delivered = auction.working[:, :, None].astype(float), outcome.dispatch.unit_mw
    found.within("dispatched output", delivered, works * lowest, works * (highest + nonspin), names)
    _check_ramps(found, outcome, "dispatched output", delivered * on, works, names)


def _check_reserve_within_ramps(found: Findings, outcome: Outcome, names: list[str]) -> None:
    units, schedule, hours = outcome.auction.offers.units, outcome.schedule, outcome.auction.rules.step_hours
    on, reach_mw = schedule.on > 0.5, schedule.unit_mw + schedule.reserve_up_mw
    was_on = np.column_stack([[unit.state.on for unit in units], on[:, :-1]])
    before_mw = np.column_stack(
        [[np.inf if u.state.mw is None else u.state.mw for u in units], schedule.unit_mw[:, :-1]]
    )
    most_mw = np.where(
        was_on, before_mw + hours * column(u.ramp_up_mw for u in units), column(u.startup_mw for u in units)
    )
    found.at_most("given its ramp, scheduled output plus up reserve", reach_mw, most_mw, names)
    last_mw = np.where(on[:, 1:], np.inf, column(unit.shutdown_headroom_mw for unit in units))
    found.at_most("before a stop, scheduled output plus up reserve", reach_mw[:, :-1], last_mw, names)


def _forced(unit: UnitOffer, on: Floats, step_hours: float) -> list[float]:
    """The status that each period must have; its own where it is free."""
    was_on, hours, forced = unit.state.on, unit.state.hours, []
    for is_on in (on > 0.5).tolist():
        is_held = hours < (unit.min_up_h if was_on else unit.min_down_h) - 1e-7
        forced.append(float(was_on if is_held else is_on or unit.must_run))
        hours = step_hours + (hours if is_on == was_on else 0.0)
        was_on = is_on
    return forced


def _check_ramps(
    found: Findings, outcome: Outcome, what: str, mw: Floats, works: Floats | float, names: list[str]
) -> None:
    units, on, hours = (outcome.auction.offers.units, outcome.schedule.on > 0.5, outcome.auction.rules.step_hours)
    was_on = np.column_stack([[unit.state.on for unit in units], on[:, :-1]])
    before = np.broadcast_to(column(unit.state.mw or 0.0 for unit in units), (*mw.shape[:-1], 1))
    rise = np.diff(mw, prepend=before) * works
    rise[..., [unit.state.mw is None for unit in units], 0] = 0.0
    most_rise = np.where(was_on, hours * column(u.ramp_up_mw for u in units), column(u.startup_mw for u in units))
    most_fall = np.where(on, hours * column(u.ramp_down_mw for u in units), column(u.shutdown_mw for u in units))
    found.at_most(f"the rise in {what}", rise, most_rise, names)
    found.at_most(f"the fall in {what}", -rise, most_fall, names)
