"""On/off decisions, with the turn-on and turn-off inequalities that make their relaxation tight."""

import numpy as np
from pyomo.core import Block, Integers

from market.formulation.builder import Builder, Relation, last
from market.formulation.fleet import Fleet


def add_commitment(build: Builder, block: Block, fleet: Fleet) -> None:
    unit = fleet.unit
    free_to_run = np.array([fleet.size - fleet.held(False, t) for t in build.periods], dtype=float)
    block.on = build.scheduled(free_to_run, lower=free_to_run * (unit.must_run or fleet.always_on), within=Integers)
    block.start = build.scheduled_if(not fleet.switches_freely, fleet.size, within=Integers)
    block.stop = build.scheduled_if(not fleet.switches_freely, fleet.size, within=Integers)
    build.pay(block.on, build.hours * unit.no_load_cost)
    if fleet.switches_freely:
        return
    on_before = sum(state.on for state in fleet.states)

    @block.Constraint(build.periods)
    def switching(b: Block, t: int) -> Relation:
        return b.on[t] - (b.on[t - 1] if t else on_before) == b.start[t] - b.stop[t]

    @block.Constraint(build.periods)
    def minimum_up_time(b: Block, t: int) -> Relation:
        return sum(b.start[k] for k in last(fleet.min_up, t)) + fleet.held(True, t) <= b.on[t]

    @block.Constraint(build.periods)
    def minimum_down_time(b: Block, t: int) -> Relation:
        return sum(b.stop[k] for k in last(fleet.min_down, t)) + fleet.held(False, t) <= fleet.size - b.on[t]

    build.pay(block.start, unit.startup_cost)
    build.pay(block.stop, unit.shutdown_cost)
