"""`clear` and `simulate`."""

import time
from dataclasses import replace
from numbers import Integral

from market.errors import FlexmarketError, InputError
from scenarios.loading import CaseLike
from simulator.analysis.metrics import outcome_metrics, over_days
from simulator.day import DayAhead
from simulator.model import MarketModel
from simulator.progress import Progress
from simulator.results.results import Results
from simulator.results.summary import summarise
from simulator.results.tabulating import Tabulator


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` holds the best schedule found, or the days finished."""

    def __init__(self, result: Results) -> None:
        super().__init__("Interrupted. What was finished is in this exception's `result`.")
        self.result = result


def clear(
    case: CaseLike,
    *,
    seed: int = 1,
    gap: float = 1e-3,
    time_limit: float = 300.0,
    solver: str = "highs",
    progress: bool = False,
) -> Results:
    """Collect one day's offers and clear the day-ahead market, to a proven relative `gap`.

    It is the first day of `simulate` with the same `seed`, but strict: it raises `InfeasibleError`, with the
    reason, if no schedule meets every rule.
    """
    started = time.perf_counter()
    model = MarketModel(case, seed=seed, gap=gap, time_limit=time_limit, solver=solver)
    with Progress("Clearing", None, progress) as shown:
        model._iso.options = replace(model._iso.options, on_progress=shown.search if progress else None)
        ahead = model._clear_day_ahead(must_clear=False)
    results = clearing_results(model, ahead, time.perf_counter() - started)
    if ahead.proof.status == "interrupted":
        raise Interrupted(results)
    return results


def clearing_results(model: MarketModel, ahead: DayAhead, seconds: float) -> Results:
    tabulator = Tabulator(model.case, simulated=False)
    tabulator.add_clearing(ahead)
    summary = summarise(
        "clear",
        model.case,
        model._root_seed,
        model._iso.options,
        status=ahead.proof.status,
        gap=ahead.proof.gap,
        bound=ahead.proof.bound,
        expected_cost=ahead.outcome.costs.total,
        costs=ahead.outcome.costs.terms(),
        metrics=outcome_metrics(model.case, ahead.outcome) | {"spread_kept": ahead.spread_kept},
        warnings=model._advisories.messages,
        seconds=seconds,
    )
    return Results(model.case, summary, tabulator.tables(last_day=1))


def simulate(
    case: CaseLike,
    days: int = 7,
    seed: int = 1,
    *,
    gap: float = 1e-3,
    time_limit: float = 300.0,
    solver: str = "highs",
    progress: bool = False,
) -> Results:
    """Clear, dispatch and settle day after day. `time_limit` is for each day's clearing.

    If an error or Ctrl-C stops the run, the exception's `result` holds the days before it.
    """
    if not isinstance(days, Integral) or days < 1:
        raise InputError(f"The number of days is {days!r}. Give a whole number, 1 or more.")
    started = time.perf_counter()
    model = MarketModel(case, seed=seed, gap=gap, time_limit=time_limit, solver=solver)
    tabulator, completed = Tabulator(model.case, simulated=True), 0

    def results(stopped_as: str = "") -> Results:
        tables = tabulator.tables(completed)
        metrics, terms = over_days(tables["days"]), tables["cost_terms"]
        summary = summarise(
            "simulate",
            model.case,
            model._root_seed,
            model._iso.options,
            status=stopped_as or next((status for status in tables["days"].status if status != "optimal"), "optimal"),
            gap=metrics["gap"],
            days_asked=int(days),
            days_completed=completed,
            realised_cost=metrics["realised_cost"],
            costs=terms[terms.stage == "real_time"].groupby("term", sort=False).cost.sum().to_dict(),
            metrics=metrics,
            warnings=model._advisories.messages,
            seconds=time.perf_counter() - started,
        )
        return Results(model.case, summary, tables)

    try:
        with Progress("Days", int(days), progress) as shown:
            model._iso.options = replace(model._iso.options, on_progress=shown.search if progress else None)
            while completed < days:
                model.step()
                assert model._last is not None
                tabulator.add_day(model._last)
                completed += 1
                shown.advance()
    except KeyboardInterrupt:
        if not completed:
            raise
        raise Interrupted(results("interrupted")) from None
    except FlexmarketError as error:
        error.result = results("failed") if completed else None
        raise
    return results()
