"""The figures that sum up a day. For a clearing they are expectations over its scenarios."""

import numpy as np
import pandas as pd

from market.arrays import Floats
from market.costs import aggregator_volumes, emissions_kg
from market.ledger import ISO, Ledger
from market.outcome import Outcome
from simulator.day import DayAhead

# Each figure of a simulated day, and how days combine.
DAY_METRICS = {
    "expected_cost": "sum",
    "realised_cost": "sum",
    "demand_mwh": "sum",
    "peak_mw": "max",
    "load_factor_pct": "mean",
    "generation_mwh": "sum",
    "wind_mwh": "sum",
    "spilled_mwh": "sum",
    "pv_mwh": "sum",
    "discharged_mwh": "sum",
    "lowered_mwh": "sum",
    "raised_mwh": "sum",
    "shed_mwh": "sum",
    "surplus_mwh": "sum",
    "shortfall_mwh": "sum",
    "so2_kg": "sum",
    "nox_kg": "sum",
    "emissions_kg": "sum",
    "reserve_up_mwh": "sum",
    "reserve_down_mwh": "sum",
    "mean_price": "mean",
    "mean_real_time_price": "mean",
    "uplift": "sum",
    "unrecovered_mwh": "last",
    "outages": "sum",
    "breaches": "sum",
    "spread_kept": "mean",
    "gap": "max",
}


def outcome_metrics(outcome: Outcome) -> dict[str, float]:
    auction, schedule, dispatch = outcome.auction, outcome.schedule, outcome.dispatch
    hours, scenarios = auction.rules.step_hours, auction.scenarios

    def mwh(mw: Floats) -> float:
        return hours * float(scenarios.expected(mw).sum())

    demand_mw = scenarios.expected(dispatch.demand_mw).sum(axis=0)
    so2_kg, nox_kg = emissions_kg(auction, dispatch)
    lowered, raised = aggregator_volumes(auction, dispatch)
    return {
        "demand_mwh": mwh(dispatch.demand_mw),
        "peak_mw": float(demand_mw.max()),
        "load_factor_pct": float(100 * demand_mw.mean() / demand_mw.max()) if demand_mw.max() > 0 else 0.0,
        "generation_mwh": mwh(dispatch.unit_mw),
        "wind_mwh": mwh(dispatch.wind_mw),
        "spilled_mwh": mwh(np.maximum(scenarios.wind_mw - dispatch.wind_mw, 0.0)),
        "pv_mwh": mwh(scenarios.pv_mw),
        "discharged_mwh": mwh(dispatch.discharge_mw),
        "lowered_mwh": mwh(lowered),
        "raised_mwh": mwh(raised),
        "shed_mwh": mwh(dispatch.shed_mw),
        "surplus_mwh": mwh(dispatch.surplus_mw),
        "so2_kg": so2_kg,
        "nox_kg": nox_kg,
        "emissions_kg": so2_kg + nox_kg,
        "reserve_up_mwh": hours
        * float(schedule.reserve_up_mw.sum() + schedule.nonspin_mw.sum() + schedule.aggregator_up_mw.sum()),
        "reserve_down_mwh": hours * float(schedule.reserve_down_mw.sum() + schedule.aggregator_down_mw.sum()),
        "mean_price": _paid_by_loads(outcome, schedule.price, schedule.demand_mw),
    }


def _paid_by_loads(outcome: Outcome, price: Floats, demand_mw: Floats) -> float:
    at_loads = price[[outcome.auction.grid.position[load.bus] for load in outcome.auction.offers.loads]]
    weights = np.maximum(demand_mw, 0.0)
    return float(np.average(at_loads, weights=weights if weights.any() else None))


def day_metrics(ahead: DayAhead, real: Outcome, ledger: Ledger) -> dict[str, float]:
    offers, hours, (outage,) = (real.auction.offers, real.auction.rules.step_hours, real.auction.scenarios.outages)
    program_mwh = hours * real.dispatch.program_mw[0].sum(axis=1)
    metrics = outcome_metrics(real) | {
        "expected_cost": ahead.outcome.costs.total,
        "realised_cost": real.costs.total,
        "shortfall_mwh": hours * float(real.schedule.shortfall_mw.sum()),
        "mean_real_time_price": _paid_by_loads(real, real.dispatch.price[0], real.dispatch.demand_mw[0]),
        "uplift": sum((p.amount for p in ledger.payments if p.item == "uplift" and p.payer == ISO), 0.0),
        "unrecovered_mwh": sum(
            (o.owed_after(program_mwh[offers.programs_of(a)]) for a, o in enumerate(offers.aggregators)), 0.0
        ),
        "outages": len(outage.units) + len(outage.lines),
        "breaches": len(ahead.outcome.breaches) + len(real.breaches),
        "spread_kept": ahead.spread_kept,
        "gap": ahead.proof.gap,
    }
    return {name: metrics[name] for name in DAY_METRICS}


def over_days(days: pd.DataFrame) -> dict[str, float]:
    return {
        name: float(days[name].iloc[-1] if how == "last" else days[name].agg(how))
        for name, how in DAY_METRICS.items()
        if name in days
    }
