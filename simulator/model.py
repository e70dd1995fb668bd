"""The Mesa model. One step is one day: announce, offer, clear, deliver, settle, learn."""

from collections.abc import Mapping
from functools import partial
from operator import attrgetter
from typing import Any

import mesa
import numpy as np

from agents.iso import Iso
from agents.population import create_participants
from agents.retailer import Retailer
from market.auction import Auction
from market.errors import InputError
from market.settlement import settle
from market.solving.control import SolveOptions
from market.statements import statements
from scenarios.days import Forecast, forecast_day, real_day
from scenarios.loading import CaseLike
from scenarios.seeds import stream
from simulator.advisories import Advisories
from simulator.analysis.metrics import DAY_METRICS, day_metrics
from simulator.case_tools import load_case
from simulator.day import Balance, Day, DayAhead


class MarketModel(mesa.Model):
    """A market that runs one day at each `step()`.

    `rng` or `seed` seeds everything; with neither, each model differs. `datacollector` records each day's
    costs and metrics, and each agent's `net_payment`, `true_cost` and `profit`. Its step 0 is before the first day.
    """

    def __init__(
        self,
        case: CaseLike = "rts24",
        rng: Any = None,
        *,
        seed: int | None = None,
        overrides: Mapping[str, Any] | None = None,
        gap: float = 1e-3,
        time_limit: float = 300.0,
        solver: str = "highs",
    ) -> None:
        self._root_seed = root_seed(rng, seed)
        super().__init__(rng=self._root_seed)
        self.case = load_case(case, overrides)
        self._participants = create_participants(self, self.case)
        self._retailer = Retailer(self)
        self._iso = Iso(self, self.case.grid, self.case.rules, SolveOptions(gap, time_limit, solver))
        self._advisories = Advisories(self.case)
        self._last: Day | None = None
        self.datacollector = mesa.DataCollector(
            model_reporters={name: partial(_metric, name) for name in DAY_METRICS},
            agent_reporters={name: attrgetter(name) for name in ("name", "kind", "net_payment", "true_cost", "profit")},
        )
        self.datacollector.collect(self)

    def step(self) -> None:
        ahead = self._clear_day_ahead(must_clear=True)
        if ahead.proof.status == "interrupted":
            raise KeyboardInterrupt
        real = self._iso.dispatch(ahead.outcome, real_day(self.case, self._root_seed, ahead.day))

        ledger = settle(real)
        holders = [*self._participants, self._retailer, self._iso]
        own = statements(real, ledger, [holder.account for holder in holders])
        for holder, statement in zip(holders, own, strict=True):
            holder.settle(statement)
        for participant, statement in zip(self._participants, own, strict=False):
            participant.learn(statement)

        balances = tuple(
            Balance(holder.account, holder.net_payment, holder.true_cost, statement.uplift, statement.offered_cost)
            for holder, statement in zip(holders, own, strict=True)
        )
        self._last = Day(ahead, real, ledger, balances, day_metrics(self.case, ahead, real, ledger))
        self._advisories.on_real_day(ahead.day, real)
        self.datacollector.collect(self)

    def _collect_offers(self) -> tuple[int, Forecast, Auction]:
        day = self._last.ahead.day + 1 if self._last else 1
        forecast = forecast_day(self.case, self._root_seed, day)
        program = self.case.program_after(self._last.ahead.outcome.schedule.price if self._last else None)
        announcement = self._iso.announce(day, program, forecast.scenarios)
        submitted = {agent.account: agent.offer(announcement) for agent in self._participants}
        lottery = int(stream(self._root_seed, "lottery", day).integers(2**32))
        auction = self._iso.accept(announcement, submitted, lottery)
        self._advisories.on_offers(auction, self._iso.capped, forecast.spread_kept)
        return day, forecast, auction

    def _clear_day_ahead(self, *, must_clear: bool) -> DayAhead:
        day, forecast, auction = self._collect_offers()
        clearing = self._iso.clear(auction, must_clear=must_clear)
        ahead = DayAhead(day, clearing.outcome, clearing.proof, forecast.spread_kept)
        self._advisories.on_clearing(ahead, numbered=must_clear)
        return ahead


def _metric(name: str, model: MarketModel) -> float:
    return model._last.metrics[name] if model._last else np.nan


def root_seed(rng: Any, seed: Any) -> int:
    if rng is not None and seed is not None:
        raise InputError("Give either rng or seed, not both.")
    given = seed if rng is None else rng
    if isinstance(given, int | np.integer) and given >= 0:
        return int(given)
    try:
        return int(np.random.default_rng(given).integers(2**53))
    except (TypeError, ValueError):
        raise InputError(f"The seed is {given!r}. Give a whole number, 0 or more.") from None
