"""Sharing out what costs the same wherever it falls: the wind schedule, spill and shedding.

A solver loads all of it on whoever comes first. Here equals take equal fractions, in each stage and
period where the lines allow it. The cost does not change, so the prices still hold.
"""

import numpy as np

from market.arrays import Floats, Ints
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
    moved_mw = np.zeros_like(injection_mw)
    np.add.at(moved_mw.swapaxes(0, 1), buses, (shared_mw - mw).swapaxes(0, 1))
    network = problem.network
    allowed = ~network.overloaded(network.flow_mw(injection_mw + moved_mw)).any(axis=1, keepdims=True)
    injection_mw += moved_mw * allowed
    return np.where(allowed, shared_mw, mw)
