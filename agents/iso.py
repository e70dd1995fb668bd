"""The independent system operator: it announces, clears, dispatches and settles."""

from collections.abc import Mapping

import mesa

from agents.base import AccountHolder
from market.auction import Auction
from market.clearing import Clearing, WatchedLines, clear_market
from market.errors import OfferError
from market.grid import Grid
from market.ledger import ISO, Account
from market.offer_checks import cut_to_cap, fault_in
from market.offers import Offer, Offers
from market.outcome import Outcome
from market.real_time import dispatch_real_day
from market.rules import Program, Rules
from market.solving.control import SolveOptions
from market.statements import Announcement
from market.uncertainty import Scenarios


class Iso(AccountHolder):
    kind = "iso"

    def __init__(self, model: mesa.Model, grid: Grid, rules: Rules, options: SolveOptions) -> None:
        super().__init__(model, ISO.name)
        self._grid, self._rules, self.options = grid, rules, options
        self._congested: WatchedLines = frozenset()
        self.capped: list[Account] = []  # whose offers were last cut to the cap

    def announce(self, day: int, program: Program, forecast: Scenarios) -> Announcement:
        return Announcement(day, self._rules, program, forecast)

    def accept(self, announcement: Announcement, submitted: Mapping[Account, list[Offer]], lottery: int) -> Auction:
        accepted, self.capped = [], []
        for account, offers in submitted.items():
            for offer in offers:
                if fault := fault_in(offer, self._rules.periods):
                    raise OfferError(
                        f"On day {announcement.day}, the offer of {account.kind} {account.name} is invalid: {fault}."
                    )
                accepted.append(cut_to_cap(offer, self._rules.offer_cap))
                self.capped += [account] * (accepted[-1] is not offer)
        scenarios = announcement.forecast.mean() if self._rules.clearing == "deterministic" else announcement.forecast
        return Auction(self._grid, self._rules, announcement.program, Offers.sort(accepted), scenarios, lottery)

    def clear(self, auction: Auction, *, must_clear: bool) -> Clearing:
        clearing = clear_market(auction, self.options, must_clear=must_clear, watched=self._congested)
        self._congested = clearing.binding_lines
        return clearing

    def dispatch(self, planned: Outcome, actual: Scenarios) -> Outcome:
        return dispatch_real_day(planned, actual, self.options)
