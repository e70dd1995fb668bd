"""Dispatching the day that happens, one period at a time.

One LP covers the whole day and is written with what really happens. Its bounds hide the periods still to
come behind the forecast, and lift as each period arrives. So the ISO looks ahead, but not into the future.
"""

from dataclasses import replace

import numpy as np

from market.arrays import Floats, Ints
from market.costs import day_costs
from market.formulation.aggregators import volume_limit_mw
from market.formulation.real_time import build_real_time
from market.memory import without_collection
from market.outcome import Outcome, Schedule
from market.response import demand_after_response, responsive_mw
from market.solving.control import Control, SolveOptions
from market.solving.prices import duals_nearest, probe_columns
from market.solving.problem import Bounds, Problem
from market.solving.reading import Reading
from market.uncertainty import Scenarios


@without_collection
def dispatch_real_day(
    planned: Outcome, actual: Scenarios, options: SolveOptions, compliance: Floats | float = 1.0
) -> Outcome:
    """`compliance` [response bid, 1] scales what customers said that they would do."""
    real_day, booked = replace(planned.auction, scenarios=actual), _as_complied(planned, compliance)
    kept_mwh = planned.auction.scenarios.expected(planned.dispatch.stored_mwh[..., -1]) * (
        real_day.look_ahead is not None
    )
    problem = Problem(build_real_time(real_day, booked, kept_mwh), Control(options))
    periods, probes = real_day.rules.periods, probe_columns(problem)
    known, carried = problem.bounds(), _carried_over(problem)
    stepwise = len(carried) > 0 and not real_day.rules.foresight
    bounds, hidden = known.copy(), probes[:0]
    if stepwise:
        hidden = _hide_behind_forecast(problem, bounds, planned, booked)

    price = np.zeros_like(booked.price)
    for now in [slice(t, t + 1) for t in range(periods)] if stepwise else [slice(periods)]:
        revealed = hidden[:, now]
        bounds.lower[revealed], bounds.upper[revealed] = known.lower[revealed], known.upper[revealed]
        duals = duals_nearest(problem, bounds, probes[:, now], booked.price[:, now])
        price[:, now] = problem.network.marginal_costs(duals)[0, :, now] / real_day.rules.step_hours
        x, _ = problem.solve_feasible_lp(bounds)
        bounds.fix(carried[:, now], x[carried[:, now]])

    reading = Reading(problem, x)
    dispatch = reading.real_time(booked, price)
    costs = day_costs(real_day, booked, dispatch, real_day=True)
    return Outcome(real_day, booked, dispatch, costs, reading.breaches())


def _as_complied(planned: Outcome, compliance: Floats | float) -> Schedule:
    """Nobody goes past using nothing by complying too well."""
    bid = planned.schedule
    response = np.maximum(compliance * bid.response, np.minimum(bid.response, -1.0))
    scale = np.divide(response, bid.response, out=np.ones_like(response) * compliance, where=bid.response < 0)
    return replace(bid, response=response, cut=scale * bid.cut)


def _carried_over(problem: Problem) -> Ints:
    """[variable, period]: the columns whose values limit later periods."""
    parts = problem.parts
    variables = [block.mw for block in parts.programs.values()]
    variables += [mw for block in parts.stores.values() for mw in (block.charge, block.discharge)]
    for block, _, output in parts.fleets:
        if block.component("ramp") is not None:
            variables += [mw for _, mw in output.spinning]
    return problem.compiled.all_columns(variables).reshape(-1, parts.build.shape[1])


def _hide_behind_forecast(problem: Problem, bounds: Bounds, planned: Outcome, booked: Schedule) -> Ints:
    """Set the bounds that carry the real day to the forecast's values, and return them as [variable, period]."""
    parts, auction = problem.parts, problem.parts.build.auction
    offers, actual, position = auction.offers, auction.scenarios, auction.grid.position
    forecast = planned.auction.scenarios.mean()
    demand_mw = demand_after_response(auction, forecast.load_mw[0], planned.schedule.response)
    real_mw = demand_after_response(auction, actual.load_mw[0], booked.response)

    limits: list[tuple[object, Floats]] = [(b.delivered, forecast.wind_mw[0, w]) for w, b in parts.farms.items()]
    for i, block in parts.loads.items():
        reductions = [mw for mw in (block.shed, block.component("reduction")) if mw is not None]
        limits += [(mw, responsive_mw(demand_mw[i])) for mw in reductions]
    for p, (offer, program) in enumerate(offers.programs):
        limit_mw = volume_limit_mw(auction, offer, program, forecast.load_mw)[0] * booked.program_on[p]
        limits.append((parts.programs[p].mw, limit_mw))
    limited = [problem.compiled.columns(variable) for variable, _ in limits]
    for columns, (_, limit_mw) in zip(limited, limits, strict=True):
        bounds.upper[columns] = limit_mw

    probes = probe_columns(problem)
    extra_mw = np.zeros(probes.shape)
    for i, load in enumerate(offers.loads):
        extra_mw[position[load.bus]] += demand_mw[i] - real_mw[i]
    for v, site in enumerate(offers.sites):
        extra_mw[position[site.bus]] += actual.pv_mw[0, v] - forecast.pv_mw[0, v]
    bounds.fix(probes, extra_mw)
    return np.vstack([probes, *limited])
