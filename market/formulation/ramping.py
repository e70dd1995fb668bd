"""Ramp, start-up and shut-down limits. A limit that cannot bind gets no row."""

from collections.abc import Callable

from pyomo.core import Block, ConstraintList

from market.formulation.builder import Builder, Linear
from market.formulation.fleet import Fleet


def room_between(block: Block, fleet: Fleet, low_mw: float, high_mw: float, t: int) -> list[Linear]:
    """Upper limits on the output between two levels, which a unit that starts or stops cannot all reach."""
    room = (high_mw - low_mw) * block.on[t]
    lost_at_start = high_mw - max(low_mw, min(high_mw, fleet.startup_mw))
    lost_at_stop = high_mw - max(low_mw, min(high_mw, fleet.shutdown_mw))
    losses = [lost_at_start * block.start[t]] if lost_at_start else []
    if lost_at_stop and t + 1 < len(block.on):
        losses.append(lost_at_stop * block.stop[t + 1])
    if fleet.min_up == 1 and len(losses) == 2:  # the same unit may start now and stop next
        return [room - loss for loss in losses]
    return [room - sum(losses)]


def reserve_is_only_for_deploying(build: Builder, fleet: Fleet) -> bool:
    """Then nothing is lost by holding up reserve to the start-up and shut-down limits.

    One row on the schedule plus reserve then does the work of a row in every scenario.
    """
    return fleet.unit.reserve.up_price >= 0 and not build.auction.rules.reserve_up_required_mw.any()


def add_ramping(build: Builder, block: Block, fleet: Fleet, outputs: list[Callable[[int], Linear]]) -> None:
    """Bind each of `outputs`: the schedule, and the output in each scenario."""
    unit, b = fleet.unit, block
    switching_is_covered = reserve_is_only_for_deploying(build, fleet)
    limit_up = fleet.ramp_up_mw < fleet.span_mw or (fleet.startup_mw < unit.max_mw and not switching_is_covered)
    limit_down = fleet.ramp_down_mw < fleet.highest_mw - unit.min_mw or (
        fleet.shutdown_mw < unit.max_mw and not switching_is_covered
    )
    if not (limit_up or limit_down):
        return

    before = [state.mw for state in fleet.states if state.on]
    highest = sum(unit.max_mw if mw is None else mw + fleet.ramp_up_mw for mw in before)
    lowest = [0.0 if mw is None else max(0.0, mw - fleet.ramp_down_mw) for mw in before]
    b.ramp_up, b.ramp_down = ConstraintList(), ConstraintList()
    for output in outputs:
        x = [output(t) for t in build.periods]
        if limit_up:
            b.ramp_up.add(x[0] <= highest + fleet.startup_mw * b.start[0])
        if limit_down and any(lowest):
            b.ramp_down.add(x[0] >= sum(lowest) - max(lowest) * b.stop[0])
        for t in range(1, len(x)):
            staying = b.on[t] - b.start[t]
            if limit_up:
                rise = fleet.ramp_up_mw * staying + fleet.startup_mw * b.start[t] - unit.min_mw * b.stop[t]
                b.ramp_up.add(x[t] - x[t - 1] <= rise)
            if limit_down:
                fall = fleet.ramp_down_mw * staying + fleet.shutdown_mw * b.stop[t] - unit.min_mw * b.start[t]
                b.ramp_down.add(x[t - 1] - x[t] <= fall)
