"""The LP that dispatches the real day, with the day-ahead decisions fixed."""

from collections.abc import Hashable

from market.arrays import Floats
from market.auction import Auction
from market.formulation.aggregators import add_aggregators
from market.formulation.builder import Builder
from market.formulation.demand import LoadDecisions, add_loads
from market.formulation.emissions import add_emission_cost
from market.formulation.fleet import merge_identical
from market.formulation.last_resort import add_surplus
from market.formulation.merit_order import merit_order
from market.formulation.network import add_power_balance, add_probes
from market.formulation.parts import Parts
from market.formulation.redispatch import add_redispatch
from market.formulation.renewables import add_rooftop_pv, add_wind
from market.formulation.shelf import Shelf
from market.formulation.storage import add_storage, keep_for_tomorrow
from market.outcome import Schedule


def build_real_time(real_day: Auction, booked: Schedule, kept_mwh: Floats) -> Parts:
    """`kept_mwh` is what each store was to hold at midnight for tomorrow's sake."""

    def position(g: int) -> Hashable:
        state = real_day.offers.units[g].state
        series = (booked.on, booked.unit_mw, booked.reserve_up_mw, booked.reserve_down_mw, booked.nonspin_mw)
        return state.on, state.mw, *(values[g].tobytes() for values in series)

    build, shelf = Builder(real_day, day_ahead=False, lenient=True), Shelf()
    parts, decisions, order = Parts(build), LoadDecisions(), merit_order(real_day, booked)
    for fleet in merge_identical(real_day, position):
        g = fleet.members[0]
        if fleet.working.all() and (booked.on[g].any() or booked.nonspin_mw[g].any()):
            block = build.block("fleet", g)
            output = add_redispatch(build, block, fleet, booked, order)
            add_emission_cost(build, block, fleet, output)
            parts.fleets.append((block, fleet, output))
    parts.farms = add_wind(build, shelf)
    add_rooftop_pv(build)
    parts.stores = add_storage(build, booked)
    keep_for_tomorrow(build, parts.stores, booked, kept_mwh)
    parts.aggregators = add_aggregators(build, decisions, booked)
    parts.loads = add_loads(build, shelf, booked.response, decisions, order.least_shedding_price)
    parts.buses = add_surplus(build)
    parts.probes = add_probes(build, shelf)
    add_power_balance(build, shelf)
    return parts
