"""Sharing out what costs the same wherever it falls: the wind schedule, spill, shedding and twin units' output.

A solver loads all of it on whoever comes first. Here equals take equal fractions, in each stage and
period where the lines allow it. The cost does not change, so the prices still hold.
"""

import numpy as np

from market.arrays import NOISE_MW, Flags, Floats, Ints
from market.formulation.fleet import Fleet, merge_identical
from market.solving.problem import Problem


def share_pro_rata(
    problem: Problem, injection_mw: Floats, mw: Floats, most_mw: Floats, buses: Ints, price: Floats
) -> Floats:
    """Share `mw` [stage, item, period] among items of one island and `price` [item, period].

    `injection_mw` is updated to match.
    """
    shared_mw = mw.copy()
    for stage, topology in enumerate(problem.parts.build.topologies):
        if mw[stage].any():
            island = topology.island[buses]
            equals = (island[:, None] == island)[:, :, None] & (price[:, None] == price)
            total_mw, room_mw = (np.einsum("ijt,jt->it", equals, each[stage]) for each in (mw, most_mw))
            shared_mw[stage] = most_mw[stage] * np.minimum(total_mw / np.maximum(room_mw, 1e-12), 1.0)
    moved_mw, allowed = _try_moving(problem, injection_mw, shared_mw - mw, buses)
    injection_mw += moved_mw * allowed
    return np.where(allowed, shared_mw, mw)


def share_among_twins(problem: Problem, injection_mw: Floats, on: Floats, mw: Floats, booked_mw: Floats) -> None:
    """Even out `mw` [stage, unit, period] among running units that make the same offer, and update `injection_mw`.

    Left alone they would trade places from hour to hour, which would count as ramp need. `booked_mw` holds the up and
    down reserve, which is evened out too. On the real day it is fixed, holds the schedule as well, and must be equal.
    """
    build = problem.parts.build
    auction, stages = build.auction, len(mw)
    for twins in merge_identical(auction, across_buses=True):
        if twins.size == 1:
            continue
        members = list(twins.members)
        buses = np.array([auction.grid.position[auction.offers.units[g].bus] for g in members])
        limits = (twins.shutdown_mw, twins.shutdown_headroom_mw)
        marks = [on[members], *(twins.ceiling_mw(on[members], last_mw) for last_mw in limits)]
        marks += [] if build.day_ahead else list(booked_mw[:, members])
        before = np.concatenate([mw[:, members], booked_mw[:, members]])
        even = _mean_of_equals(before, np.array(marks))
        change = (even - before) * on[members]
        if np.abs(change).max() <= NOISE_MW or _are_parted(problem, buses):
            continue
        moved_mw, allowed = _try_moving(problem, injection_mw, change[:stages], buses)
        # Reserve ties the stages of a period together.
        allowed = np.all(allowed, axis=0, keepdims=True)
        after = np.where(allowed * on[members] > 0, even, before)
        if twins.is_nimble or (build.day_ahead and _can_follow(twins, on[members], after)):
            injection_mw += moved_mw * allowed
            mw[:, members] = after[:stages]
            if build.day_ahead:
                booked_mw[:, members] = after[stages:]


def _mean_of_equals(mw: Floats, marks: Floats) -> Floats:
    """Each of `mw` [k, unit, period] as the mean of the units that have the same `marks` [j, unit, period]."""
    period = np.broadcast_to(np.arange(mw.shape[2]), (1, *mw.shape[1:]))
    keys = np.concatenate([period, marks]).reshape(len(marks) + 1, -1)
    _, group, sizes = np.unique(keys, axis=1, return_inverse=True, return_counts=True)
    totals = np.zeros((len(sizes), len(mw)))
    np.add.at(totals, group.ravel(), mw.reshape(len(mw), -1).T)
    return (totals / sizes[:, None])[group.ravel()].T.reshape(mw.shape)


def _are_parted(problem: Problem, buses: Ints) -> bool:
    return any(np.ptp(topology.island[buses]) for topology in set(problem.parts.build.topologies))


def _can_follow(twins: Fleet, on: Floats, mw: Floats) -> bool:
    """`mw` holds the scenarios, the schedule, and the up and down reserve."""
    return twins.keeps_ramps(on, np.concatenate([mw[-3:-2], mw[:-3][twins.working[:, 0] > 0]]), mw[-2])


def _try_moving(problem: Problem, injection_mw: Floats, change_mw: Floats, buses: Ints) -> tuple[Floats, Flags]:
    """The change at each bus, and whether the lines allow it [stage, 1, period]."""
    moved_mw = np.zeros_like(injection_mw)
    np.add.at(moved_mw.swapaxes(0, 1), buses, change_mw.swapaxes(0, 1))
    network = problem.network
    return moved_mw, np.all(~network.overloaded(network.flow_mw(injection_mw + moved_mw)), axis=1, keepdims=True)
