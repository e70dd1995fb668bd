"""The two-stage stochastic MILP that clears energy and reserve."""

from collections.abc import Callable
from functools import partial

import numpy as np
from pyomo.core import Block, Var

from market.arrays import by_period
from market.auction import Auction
from market.costs import program_payments
from market.formulation.aggregators import add_aggregators
from market.formulation.builder import Builder, Linear
from market.formulation.cold_starts import add_cold_starts
from market.formulation.commitment import add_commitment, carry_commitment
from market.formulation.counts import add_counts
from market.formulation.demand import LoadDecisions, add_loads
from market.formulation.demand_bids import add_demand_bids
from market.formulation.emissions import add_emission_cap, add_emission_cost
from market.formulation.energy import add_energy
from market.formulation.fleet import Fleet
from market.formulation.incentive_design import add_incentive_design
from market.formulation.last_resort import add_shortfall, add_surplus
from market.formulation.look_ahead import add_look_ahead
from market.formulation.network import add_power_balance, add_probes
from market.formulation.parts import Parts
from market.formulation.ramping import add_first_ramp, add_ramping
from market.formulation.renewables import add_rooftop_pv, add_wind
from market.formulation.reserve import Output, add_deployment, add_reserve, is_only_held
from market.formulation.security import add_elns_cap, add_reserve_requirements
from market.formulation.shelf import Shelf
from market.formulation.storage import add_storage
from market.formulation.tariff_design import add_tariff_design


def build_day_ahead(
    auction: Auction, fleets: list[Fleet], *, lenient: bool = False, shelf: Shelf | None = None
) -> Parts:
    build = Builder(auction, day_ahead=True, lenient=lenient)
    parts, decisions, program = Parts(build), LoadDecisions(), auction.program

    only_held = not lenient and is_only_held(auction)
    shelf = shelf or Shelf()
    shelf.tidy()
    parts.fleets = [_add_fleet(build, shelf, fleet, only_held) for fleet in fleets]
    parts.counts = add_counts(build, [(block, fleet) for block, fleet, _ in parts.fleets])
    add_emission_cap(build, parts.fleets)
    parts.farms = add_wind(build, shelf)
    add_rooftop_pv(build)
    parts.stores = add_storage(build)

    parts.aggregators = add_aggregators(build, decisions)
    parts.demand_bids = add_demand_bids(build, decisions)
    if program.tariff_design is not None:
        parts.tariffs = add_tariff_design(build, program.tariff_design, decisions)
    if program.incentive_design is not None:
        parts.incentive = add_incentive_design(build, program.incentive_design, decisions)
    response = by_period((bid.response for bid in auction.offers.responses), auction.rules.periods)
    parts.loads = add_loads(build, shelf, response, decisions)
    _pay_for_announced_program(build)

    add_reserve_requirements(build, [block for block, _, _ in parts.fleets], parts.aggregators.values())
    add_elns_cap(build, list(parts.loads.values()))
    if lenient:
        add_shortfall(build, parts.loads, response)
        parts.buses = add_surplus(build)
        build.model.leeway = Var(bounds=(0.0, 0.0))
    if auction.look_ahead is not None:
        parts.tomorrow = add_look_ahead(build, shelf, auction.look_ahead, parts)
    parts.probes = add_probes(build, shelf)
    add_power_balance(build, shelf)
    return parts


def _add_fleet(build: Builder, shelf: Shelf, fleet: Fleet, only_held: bool) -> tuple[Block, Fleet, Output]:
    def write(block: Block) -> Output:
        add_commitment(build, block, fleet)
        add_cold_starts(build, block, fleet)
        add_energy(build, block, fleet)
        add_reserve(build, block, fleet)
        output = add_deployment(build, block, fleet, only_held=only_held)
        add_ramping(build, block, fleet, _ramping(block, fleet, output))
        add_emission_cost(build, block, fleet, output)
        return output

    block, output = shelf.add(build, (fleet.signature, only_held), write)
    carry_commitment(build, block, fleet)
    add_first_ramp(build, block, fleet, _ramping(block, fleet, output))
    return block, fleet, output


def _ramping(block: Block, fleet: Fleet, output: Output) -> list[Callable[[int], Linear]]:
    """The schedule, and the output in each scenario where it can differ."""
    deploying = np.flatnonzero(fleet.working).tolist() if len(output.spinning) > 1 else []
    return [block.mw.__getitem__, *(partial(output.spinning_mw, s) for s in deploying)]


def _pay_for_announced_program(build: Builder) -> None:
    auction = build.auction
    cut = by_period((bid.cut for bid in auction.offers.responses), auction.rules.periods)
    incentives, penalties = program_payments(auction, auction.program.incentive, cut)
    build.constant_cost += float(incentives.sum() - penalties.sum())
