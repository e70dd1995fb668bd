"""The independent system operator: it announces, clears, dispatches and settles."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import mesa
import numpy as np

from agents.base import AccountHolder
from market.arrays import Floats, by_period
from market.auction import Auction, LookAhead
from market.clearing import Clearing, WatchedLines, clear_market
from market.formulation.fleet import Fleet
from market.formulation.shelf import Shelf
from market.grid import Grid
from market.ledger import ISO, Account
from market.offer_checks import cut_to_cap
from market.offers import Offer, Offers
from market.outcome import Outcome
from market.real_time import dispatch_real_day
from market.response import demand_after_response
from market.rules import Program, Rules, periods_covering
from market.solving.control import SolveOptions
from market.statements import Announcement
from market.uncertainty import Scenarios
from scenarios.days import Forecast


class Iso(AccountHolder):
    kind = "iso"

    def __init__(self, model: mesa.Model, grid: Grid, rules: Rules, options: SolveOptions) -> None:
        super().__init__(model, ISO.name)
        self._grid, self._rules, self.options = grid, rules, options
        self.congested: WatchedLines = frozenset()  # yesterday's
        self._shelf = Shelf()
        self.capped: list[Account] = []  # whose offers were last cut to the cap

    def announce(self, day: int, program: Program, forecast: Forecast, farms: tuple[str, ...]) -> Announcement:
        return Announcement(day, self._rules, program, forecast.scenarios, farms, forecast.demand_mw)

    def accept(self, announcement: Announcement, submitted: Mapping[Account, list[Offer]], lottery: int) -> Auction:
        accepted, self.capped = [], []
        for account, offers in submitted.items():
            for offer in offers:
                accepted.append(cut_to_cap(offer, self._rules.offer_cap))
                self.capped += [account] * (accepted[-1] is not offer)
        scenarios = announcement.forecast.mean() if self._rules.clearing == "deterministic" else announcement.forecast
        return Auction(self._grid, self._rules, announcement.program, Offers.sort(accepted), scenarios, lottery)

    def looking_ahead(self, auction: Auction, tomorrow: Callable[[], Scenarios]) -> Auction:
        """Where nothing carries over midnight, there is nothing to look ahead for."""
        rules, offers, position = self._rules, auction.offers, self._grid.position
        periods = min(rules.periods, periods_covering(min(rules.look_ahead_h, 1e6), rules.step_hours))
        if not periods or (
            not offers.stores and all(Fleet(auction, (g,)).switches_freely for g in range(len(offers.units)))
        ):
            return auction
        mean, (demand_mw, wind_mw) = tomorrow().mean(), np.zeros((2, len(position), rules.periods))
        response = by_period((bid.response for bid in offers.responses), rules.periods)
        np.add.at(
            demand_mw,
            [position[load.bus] for load in offers.loads],
            demand_after_response(auction, mean.load_mw[0], response),
        )
        for site, mw in zip(offers.sites, mean.pv_mw[0], strict=True):
            demand_mw[position[site.bus]] -= mw
        for farm, mw in zip(offers.farms, mean.wind_mw[0], strict=True):
            wind_mw[position[farm.bus]] += mw
        return replace(auction, look_ahead=LookAhead(demand_mw[:, :periods], wind_mw[:, :periods]))

    def clear(self, auction: Auction, *, must_clear: bool) -> Clearing:
        return clear_market(auction, self.options, must_clear=must_clear, watched=self.congested, shelf=self._shelf)

    def dispatch(self, planned: Outcome, actual: Scenarios, compliance: Floats) -> Outcome:
        return dispatch_real_day(planned, actual, self.options, compliance)
