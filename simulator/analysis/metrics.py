"""The figures that sum up a day. For a clearing they are expectations over its scenarios."""

import numpy as np
import pandas as pd

from market.arrays import Floats
from market.costs import aggregator_volumes, costs_by_period, emissions_kg
from market.ledger import ISO, Account, Ledger
from market.outcome import Outcome
from scenarios.case import Case
from simulator.analysis.market_power import hhi, lerner_indices, markup, residual_supply_index, swali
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
    "customers_payment": "sum",
    "uplift": "sum",
    "ramp_need_mw": "sum",
    "lerner_index": "mean",
    "swali": "mean",
    "markup": "mean",
    "hhi": "mean",
    "rsi": "min",
    "lti": "mean",
    "mlu_mw": "max",
    "mld_mw": "max",
    "load_sd_mw": "mean",
    "unrecovered_mwh": "last",
    "outages": "sum",
    "breaches": "sum",
    "spread_kept": "mean",
    "gap": "max",
}
REAL_DAY_ONLY = (
    "expected_cost",
    "realised_cost",
    "shortfall_mwh",
    "mean_real_time_price",
    "uplift",
    "unrecovered_mwh",
    "outages",
    "breaches",
)


def outcome_metrics(case: Case, outcome: Outcome) -> dict[str, float]:
    auction, schedule, dispatch = outcome.auction, outcome.schedule, outcome.dispatch
    hours, scenarios = auction.rules.step_hours, auction.scenarios

    def mwh(mw: Floats) -> float:
        return hours * float(scenarios.expected(mw).sum())

    demand_mw = scenarios.expected(dispatch.demand_mw).sum(axis=0)
    so2_kg, nox_kg = (float(kg.sum()) for kg in emissions_kg(auction, dispatch))
    lerner, change_mw = lerner_indices(case, outcome), np.diff(demand_mw)
    turbulence = np.divide(np.abs(change_mw), demand_mw[1:], out=np.zeros_like(change_mw), where=demand_mw[1:] > 0)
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
        "customers_payment": _customers_payment(outcome),
        "ramp_need_mw": float(scenarios.expected(np.abs(np.diff(dispatch.unit_mw))).sum()),
        "lerner_index": 0.0 if np.isnan(lerner).all() else float(np.nanmean(lerner)),
        "swali": float(swali(case, lerner).mean()),
        "lti": float(turbulence.sum() / len(demand_mw)),
        "markup": markup(case, outcome),
        "hhi": hhi(case),
        "rsi": residual_supply_index(case, outcome),
        "mlu_mw": float(change_mw.max(initial=0.0)),
        "mld_mw": float((-change_mw).max(initial=0.0)),
        "load_sd_mw": float(demand_mw.std()),
    }


def period_metrics(case: Case, outcome: Outcome, *, real_day: bool) -> dict[str, Floats]:
    auction, schedule, dispatch, expected = (
        outcome.auction,
        outcome.schedule,
        outcome.dispatch,
        outcome.auction.scenarios.expected,
    )
    return {
        "cost": np.sum(list(costs_by_period(auction, schedule, dispatch, real_day=real_day).values()), axis=0),
        "demand_mw": expected(dispatch.demand_mw).sum(axis=0),
        "wind_mw": expected(dispatch.wind_mw).sum(axis=0),
        "spilled_mw": expected(auction.scenarios.wind_mw - dispatch.wind_mw).sum(axis=0),
        "shed_mw": expected(dispatch.shed_mw).sum(axis=0),
        "emissions_kg": np.add(*emissions_kg(auction, dispatch)),
        "mean_price": schedule.price.mean(axis=0),
        "swali": swali(case, lerner_indices(case, outcome)),
    }


def adrb(periods: pd.DataFrame, baseline: pd.DataFrame, step_hours: float) -> float:
    """Average demand response benefit: each period's saving for each MWh of wind, averaged over periods with wind."""
    wind_mwh = step_hours * periods.wind_mw.to_numpy()
    saving = baseline.cost.to_numpy() - periods.cost.to_numpy()
    return float(np.mean(saving[wind_mwh > 1e-6] / wind_mwh[wind_mwh > 1e-6])) if wind_mwh.max() > 1e-6 else np.nan


def _customers_payment(outcome: Outcome) -> float:
    auction, schedule, base_price = outcome.auction, outcome.schedule, outcome.auction.program.base_price
    price = schedule.price[[auction.grid.position[load.bus] for load in auction.offers.loads]]
    flat = price if base_price is None else np.full_like(price, base_price)
    hourly = float((flat * schedule.demand_mw).sum())
    for bid, response in zip(auction.offers.responses, schedule.response, strict=True):
        i = auction.load_position[bid.load]
        rate = schedule.tariff[i] if bid.step_prices is None and base_price is not None else price[i]
        hourly += bid.share * float((rate - flat[i]) @ (np.maximum(auction.base_demand_mw[i], 0.0) * (1 + response)))
    return auction.rules.step_hours * hourly - outcome.costs.incentives - outcome.costs.penalties


def _paid_by_loads(outcome: Outcome, price: Floats, demand_mw: Floats) -> float:
    at_loads = price[[outcome.auction.grid.position[load.bus] for load in outcome.auction.offers.loads]]
    weights = np.maximum(demand_mw, 0.0)
    return float(np.average(at_loads, weights=weights if weights.any() else None))


def day_metrics(case: Case, ahead: DayAhead, real: Outcome, ledger: Ledger) -> dict[str, float]:
    offers, hours, (outage,) = (real.auction.offers, real.auction.rules.step_hours, real.auction.scenarios.outages)
    program_mwh = hours * real.dispatch.program_mw[0].sum(axis=1)
    customers = [Account("load", load.name) for load in offers.loads]
    customers += [Account("customers", group) for group in dict.fromkeys(bid.group for bid in offers.responses)]
    metrics = outcome_metrics(case, real) | {
        "expected_cost": ahead.outcome.costs.total,
        "realised_cost": real.costs.total,
        "shortfall_mwh": hours * float(real.schedule.shortfall_mw.sum()),
        "mean_real_time_price": _paid_by_loads(real, real.dispatch.price[0], real.dispatch.demand_mw[0]),
        "customers_payment": -sum(map(ledger.net, customers)),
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
