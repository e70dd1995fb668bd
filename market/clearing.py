"""Clearing the day-ahead market: from an auction to a proven schedule with prices."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from pyomo.common.gc_manager import PauseGC

from market.arrays import Floats
from market.auction import Auction
from market.costs import day_costs
from market.errors import InfeasibleError, SolverError
from market.formulation.day_ahead import build_day_ahead
from market.formulation.fleet import Fleet, merge_identical
from market.outcome import Outcome, Proof, Status
from market.screening import unreachable_rules
from market.solving.control import Control, SolveOptions, relative_gap
from market.solving.diagnosis import explain_infeasibility, no_feasible_schedule
from market.solving.prices import duals_for_more_demand
from market.solving.problem import Problem
from market.solving.reading import Reading
from market.solving.search import Best, Search

# (line, period) pairs whose limits are written before the first solve.
WatchedLines = frozenset[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Clearing:
    outcome: Outcome
    proof: Proof
    binding_lines: WatchedLines


def clear_market(
    auction: Auction, options: SolveOptions, *, must_clear: bool = False, watched: WatchedLines = frozenset()
) -> Clearing:
    """With `must_clear`, an infeasible market breaks its rules as a last resort. Without, it is explained."""
    control, unreachable = Control(options), unreachable_rules(auction)
    if unreachable and not must_clear:
        raise InfeasibleError(no_feasible_schedule(unreachable))
    # Pyomo's many small objects would set off full collections that free nothing.
    with control.catching_interrupt(), PauseGC():
        problem, best = _solve(auction, control, watched, lenient=bool(unreachable))
        if best.infeasible and must_clear and not unreachable:
            problem, best = _solve(auction, control, watched, lenient=True)
        if best.x is not None:
            return _price(problem, best.x, best)
    if control.interrupted:
        raise KeyboardInterrupt
    if best.infeasible:
        raise InfeasibleError(explain_infeasibility(auction, [f for _, f, _ in problem.parts.fleets], options))
    raise SolverError(
        f"The time limit of {options.time_limit:g} s ended the search before any schedule was found. "
        "Give it longer with --time-limit, or use fewer scenarios."
    )


def _solve(auction: Auction, control: Control, watched: WatchedLines, *, lenient: bool) -> tuple[Problem, Best]:
    """Search with identical units merged, and split any fleet whose units cannot share its output equally."""
    fleets = merge_identical(auction)
    earlier: list[tuple[Problem, Floats]] = []
    bound = -math.inf
    while True:
        problem = Problem(build_day_ahead(auction, fleets, lenient=lenient), control)
        problem.network.watch(watched)
        search = Search(problem, bound, partial(_keeps_ramps, problem))
        for merged, x in earlier:
            search.try_schedule(_same_decisions(merged, x, problem))
        best = search.run()
        if search.unworkable is None:
            return problem, best
        broken = Reading(problem, search.unworkable).fleets_that_break_ramps()
        fleets = [part for fleet in fleets for part in (fleet.singly() if fleet in broken else [fleet])]
        earlier, bound = [(problem, x) for x in (best.x, search.unworkable) if x is not None], best.bound


def _keeps_ramps(problem: Problem, x: Floats) -> bool:
    return not Reading(problem, x).fleets_that_break_ramps()


def _same_decisions(merged: Problem, x: Floats, split: Problem) -> Floats:
    """The on/off decisions of a solution, in the columns of a model with smaller fleets."""
    decisions, columns = np.zeros(len(split.matrices.cost)), split.compiled.columns
    on = Reading(merged, x).on
    for block, fleet, _ in split.parts.fleets:
        decisions[columns(block.on)] = on[list(fleet.members)].sum(axis=0)
        switch = _switches(fleet, on[list(fleet.members)])
        decisions[columns(block.start)] = (switch > 0).sum(axis=0)
        decisions[columns(block.stop)] = (switch < 0).sum(axis=0)
    for before, after in zip(merged.parts.other_switches(), split.parts.other_switches(), strict=True):
        decisions[columns(after)] = x[merged.compiled.columns(before)]
    return decisions


def _switches(fleet: Fleet, on: Floats) -> Floats:
    return np.diff(on, prepend=[[float(state.on)] for state in fleet.states])


def _price(problem: Problem, x: Floats, best: Best) -> Clearing:
    auction, control = problem.parts.build.auction, problem.control
    duals = duals_for_more_demand(problem, problem.with_integers_of(x))
    reading = Reading(problem, x)
    schedule, dispatch = reading.day_ahead(problem.network.marginal_costs(duals))
    costs = day_costs(auction, schedule, dispatch)

    # The model's cost has penalties for breaches, and chords for an incentive. The gap covers the worse one.
    cost = max(best.cost, costs.total)
    status: Status = "interrupted" if control.interrupted else "time_limit"
    if not control.interrupted and (control.proves(best.cost, best.bound) or not control.stopped):
        status = "optimal" if control.proves(cost - 0.005, best.bound) else "unproven"
    proof = Proof(status, min(best.bound, costs.total), relative_gap(cost, best.bound), control.seconds)
    outcome = Outcome(auction, schedule, dispatch, costs, reading.breaches())
    return Clearing(outcome, proof, problem.network.binding(duals))
