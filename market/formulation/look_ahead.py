"""A rough sketch of tomorrow, so that units do not stop, and stores are not left low, only because the day ends.

It has the mean forecast, no line limits or reserve, a few steps that grow longer, and on/off decisions that may be
fractions. Its cost steers the day's last decisions, and is no part of the day's own.
"""

from itertools import pairwise

import numpy as np
from pyomo.core import Block, ConstraintList, Var

from market.arrays import Floats
from market.auction import Auction, LookAhead
from market.costs import block_cost
from market.formulation.builder import Builder, Linear
from market.formulation.fleet import Fleet
from market.formulation.parts import Parts
from market.offers import UnitOffer

_MOST_STEPS = 6


def remembers_yesterday(unit: UnitOffer, step_hours: float) -> bool:
    limits_mw = (
        unit.ramp_up_mw * step_hours + unit.min_mw,
        unit.ramp_down_mw * step_hours + unit.min_mw,
        unit.startup_mw,
        unit.shutdown_mw,
    )
    is_slow = max(unit.min_up_h, unit.min_down_h) > step_hours or min(limits_mw) < unit.max_mw
    return bool(unit.startup_cost or unit.shutdown_cost or is_slow)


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


def add_look_ahead(build: Builder, ahead: LookAhead, parts: Parts) -> Block:
    auction, block = build.auction, build.block("tomorrow")
    edges = _edges(ahead.demand_mw.shape[1])
    hours, island = build.hours * np.diff(edges).astype(float), build.topologies[-1].island
    supply: list[tuple[int, list[Linear], list[Linear]]] = []  # the bus, output, and capacity
    block.rows = ConstraintList()
    for today, fleet, _ in parts.fleets:
        supply.append((auction.grid.position[fleet.unit.bus], *_add_fleet(build, block, today, fleet, hours)))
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
        build.pay(short, hours * _voll(auction))
        build.pay(over, hours * _voll(auction))
        build.pay(spilled, hours * (auction.rules.spill_cost - auction.rules.feed_in_tariff))
    return block


def _voll(auction: Auction) -> float:
    """Below today's, so that nobody is shed today for the sake of a sketch."""
    return 0.5 * float(min(auction.voll.min(), auction.rules.voll.min()))


def _variable(block: Block, name: str, steps: int, upper: float | None = None) -> Var:
    block.add_component(name, variable := Var(range(steps), bounds=(0.0, upper)))
    return variable


def _add_fleet(
    build: Builder, block: Block, today: Block, fleet: Fleet, hours: Floats
) -> tuple[list[Linear], list[Linear]]:
    unit, rules, end = fleet.unit, build.auction.rules, len(build.periods)
    on, start, stop, above = (
        _variable(block, f"{name}_{fleet.members[0]}", len(hours)) for name in ("on", "start", "stop", "above")
    )
    mw = [unit.min_mw * on[k] + above[k] for k in on]
    # Each switch, today's and tomorrow's, with its time in periods from this morning.
    begins = (end + np.round((hours.cumsum() - hours) / build.hours)).astype(int).tolist()
    switches = [(t, today.start[t], today.stop[t]) for t in build.periods] + [
        (t, start[k], stop[k]) for k, t in enumerate(begins)
    ]
    for k, now in enumerate(begins):
        on_before, mw_before = (on[k - 1], mw[k - 1]) if k else (today.on[end - 1], today.mw[end - 1])
        block.rows.add(on[k] - on_before == start[k] - stop[k])
        block.rows.add(above[k] <= fleet.span_mw * on[k])
        held_on, held_off = fleet.held(True, now), fleet.held(False, now)
        block.rows.add(sum(up for t, up, _ in switches if 0 <= now - t < fleet.min_up) + held_on <= on[k])
        block.rows.add(
            sum(down for t, _, down in switches if 0 <= now - t < fleet.min_down) + held_off <= fleet.size - on[k]
        )
        if unit.must_run:
            on[k].setlb(fleet.size - held_off)
        if k == 0 and remembers_yesterday(unit, build.hours):
            block.rows.add(mw[0] - mw_before <= fleet.ramp_up_mw * (on[0] - start[0]) + fleet.startup_mw * start[0])
            block.rows.add(mw_before - mw[0] <= fleet.ramp_down_mw * (on[0] - start[0]) + fleet.shutdown_mw * stop[0])

    ends_mw = np.array([unit.min_mw, unit.max_mw])
    emitting = [rules.so2_price * b.so2_kg_per_mwh + rules.nox_price * b.nox_kg_per_mwh for b in unit.blocks]
    lowest, highest = block_cost(unit, ends_mw) + unit.fill_blocks(ends_mw) @ emitting
    build.pay(on, hours * (unit.no_load_cost + lowest))
    build.pay(above, hours * (highest - lowest) / (fleet.span_mw or 1.0))
    build.pay(start, unit.startup_cost)
    build.pay(stop, unit.shutdown_cost)
    return mw, [unit.max_mw * on[k] for k in on]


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
    build.pay(discharge, hours * store.cycle_cost)
    build.pay(short, _voll(build.auction) / store.efficiency)
    return [discharge[k] - charge[k] for k in charge]
