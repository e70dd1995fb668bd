"""A rough sketch of tomorrow, so that units do not stop, and stores are not left low, only because the day ends.

It has the mean forecast, no line limits or reserve, a few steps that grow longer, and on/off decisions that may be
fractions. Its cost steers the day's last decisions, and is no part of the day's own.
"""

from functools import partial
from itertools import pairwise

import numpy as np
from pyomo.core import Block, ConstraintList, Var

from market.arrays import Floats
from market.auction import Auction, LookAhead
from market.costs import block_cost
from market.formulation.builder import Builder, Linear, Numbers
from market.formulation.fleet import Fleet
from market.formulation.parts import Parts
from market.formulation.shelf import Shelf

_MOST_STEPS = 6
# Where a cost could as well fall today or tomorrow, it is left for tomorrow, which is less certain.
_DISCOUNT = 0.98


def _edges(periods: int) -> list[int]:
    if periods <= _MOST_STEPS:
        return list(range(periods + 1))
    return sorted(
        {
            0,
            *np.round(np.geomspace(1, periods, _MOST_STEPS) * 0.5 + np.linspace(1, periods, _MOST_STEPS) * 0.5)
            .astype(int)
            .tolist(),
        }
    )


def add_look_ahead(build: Builder, shelf: Shelf, ahead: LookAhead, parts: Parts) -> list[Block]:
    auction, block = build.auction, build.block("tomorrow")
    edges = _edges(ahead.demand_mw.shape[1])
    hours, island = build.hours * np.diff(edges).astype(float), build.topologies[-1].island
    supply: list[tuple[int, list[Linear], list[Linear]]] = []  # the bus, output, and capacity
    block.rows = ConstraintList()
    blocks = [block]
    for today, fleet, _ in parts.fleets:
        held = tuple(fleet.held(on, len(build.periods) + t) for on in (True, False) for t in range(edges[-1]))
        own, limits = shelf.add(build, (today, tuple(edges), held), partial(_add_fleet, build, today, fleet, hours))
        supply.append((auction.grid.position[fleet.unit.bus], *limits))
        blocks.append(own)
    for e, today in parts.stores.items():
        mw = _add_store(build, block, today, e, hours)
        supply.append((auction.grid.position[auction.offers.stores[e].bus], mw, mw))

    for number in range(island.max() + 1):
        here = [(mw, capacity) for bus, mw, capacity in supply if island[bus] == number]
        net_mw = (ahead.demand_mw - ahead.wind_mw)[island == number].sum(axis=0)
        short, spilled, over = (
            _variable(block, f"{name}_{number}", len(hours)) for name in ("short", "spilled", "over")
        )
        for k, (first, end) in enumerate(pairwise(edges)):
            spilled[k].setub(float(ahead.wind_mw[island == number, first:end].sum(axis=0).mean()))
            block.rows.add(sum(mw[k] for mw, _ in here) + short[k] - spilled[k] - over[k] == net_mw[first:end].mean())
            block.rows.add(sum(capacity[k] for _, capacity in here) + short[k] >= net_mw[first:end].max())
        _pay(build, short, hours * _voll(auction))
        _pay(build, over, hours * _voll(auction))
        _pay(build, spilled, hours * (auction.rules.spill_cost - auction.rules.feed_in_tariff))
    return blocks


def _pay(build: Builder, variable: Var, price: Numbers) -> None:
    build.pay(variable, _DISCOUNT * price)


def _voll(auction: Auction) -> float:
    """Below today's, so that nobody is shed today for the sake of a sketch."""
    return 0.5 * float(min(auction.voll.min(), auction.rules.voll.min()))


def _variable(block: Block, name: str, steps: int, upper: float | None = None) -> Var:
    block.add_component(name, variable := Var(range(steps), bounds=(0.0, upper)))
    return variable


def _add_fleet(
    build: Builder, today: Block, fleet: Fleet, hours: Floats, block: Block
) -> tuple[list[Linear], list[Linear]]:
    unit, rules, end = fleet.unit, build.auction.rules, len(build.periods)
    on, start, stop, above = (_variable(block, name, len(hours)) for name in ("on", "start", "stop", "above"))
    block.rows = ConstraintList()
    mw = [unit.min_mw * on[k] + above[k] for k in on]
    # Each switch, today's and tomorrow's, with its time in periods from this morning.
    edges = (end + np.round(np.append(0, hours.cumsum()) / build.hours)).astype(int).tolist()
    starts = [*((t, today.start[t]) for t in build.periods), *((edges[k], start[k]) for k in start)]
    stops = [*((t, today.stop[t]) for t in build.periods), *((edges[k], stop[k]) for k in stop)]
    for k, step in enumerate(range(*pair) for pair in pairwise(edges)):
        on_before, mw_before = (on[k - 1], mw[k - 1]) if k else (today.on[end - 1], today.mw[end - 1])
        held_on, held_off = (sum(fleet.held(status, t) for t in step) / len(step) for status in (True, False))
        block.rows.add(on[k] - on_before == start[k] - stop[k])
        block.rows.add(above[k] <= fleet.span_mw * on[k])
        block.rows.add(_still_held(starts, fleet.min_up, step) + held_on <= on[k])
        block.rows.add(_still_held(stops, fleet.min_down, step) + held_off <= fleet.size - on[k])
        if unit.must_run:
            on[k].setlb(fleet.size - held_off)
        if k == 0 and not fleet.switches_freely:
            block.rows.add(mw[0] - mw_before <= fleet.ramp_up_mw * (on[0] - start[0]) + fleet.startup_mw * start[0])
            block.rows.add(mw_before - mw[0] <= fleet.ramp_down_mw * (on[0] - start[0]) + fleet.shutdown_mw * stop[0])

    ends_mw = np.array([unit.min_mw, unit.max_mw])
    emitting = [rules.so2_price * b.so2_kg_per_mwh + rules.nox_price * b.nox_kg_per_mwh for b in unit.blocks]
    lowest, highest = block_cost(unit, ends_mw) + unit.fill_blocks(ends_mw) @ emitting
    _pay(build, on, hours * (unit.no_load_cost + lowest))
    _pay(build, above, hours * (highest - lowest) / (fleet.span_mw or 1.0))
    _pay(build, start, unit.startup_cost + unit.extra_startup_cost(hours.sum() / 2))
    _pay(build, stop, unit.shutdown_cost)
    return mw, [unit.max_mw * on[k] for k in on]


def _still_held(switches: list[tuple[int, Linear]], length: int, step: range) -> Linear:
    """Each switch counts for the part of the step through which it holds its unit."""
    holding = [
        (min(t + length, step.stop) - step.start, switch) for t, switch in switches if t <= step.start < t + length
    ]
    return sum(periods / len(step) * switch for periods, switch in holding)


def _add_store(build: Builder, block: Block, today: Block, e: int, hours: Floats) -> list[Linear]:
    store, end = build.auction.offers.stores[e], len(build.periods) - 1
    charge, discharge = (
        _variable(block, f"{name}_{e}", len(hours), store.power_mw) for name in ("charge", "discharge")
    )
    stored = sum(weight * today.stored[s, end] for s, weight in enumerate(build.auction.scenarios.probability.tolist()))
    short = _variable(block, f"unfilled_{e}", 1)
    for k, length in enumerate(hours.tolist()):
        stored = stored + length * (store.efficiency * charge[k] - discharge[k])
        block.rows.add((0.0, stored, store.energy_mwh))
    block.rows.add(stored + short[0] >= store.final_mwh)
    _pay(build, discharge, hours * store.cycle_cost)
    _pay(build, short, _voll(build.auction) / store.efficiency)
    return [discharge[k] - charge[k] for k in charge]
