"""What a run goes on with, but the user should know."""

import numpy as np

from market.auction import Auction
from market.errors import listing, named, warn
from market.formulation.emissions import approximated_units
from market.ledger import Account
from market.outcome import Outcome
from market.response import uncapped_response
from scenarios.case import Case
from simulator.day import DayAhead

NOT_PROVEN = {"time_limit": "The time limit ended the search", "unproven": "The gap asked for is not proven"}
_LITTLE_SPREAD = 0.6
_WORTH_SAYING_MWH = 1e-4


class Advisories:
    """Something that holds day after day is said once."""

    def __init__(self, case: Case) -> None:
        self._case, self._said = case, set[str]()
        self.messages = list(case.warnings)

    def say(self, message: str, topic: str = "") -> None:
        if (topic or message) not in self._said:
            self._said.add(topic or message)
            self.messages.append(message)
            warn(message)

    def on_history(self, day: int) -> None:
        history = self._case.history
        if history is None or self._case.rules.clearing != "stochastic":
            return
        if (past := len(history.errors_before(day))) < history.settings.scenarios and (
            history.actual_mw != history.forecast_mw
        ).any():
            self.say(
                f"{history.date_of(day)} has {past} earlier days of forecast errors, too few for "
                f"{history.settings.scenarios} scenarios, so too little reserve is bought. A later --start has more.",
                "history",
            )

    def on_offers(self, auction: Auction, capped: list[Account], spread_kept: float) -> None:
        if capped:
            names = listing(account.name for account in capped)
            self.say(f"Offers from {names} are above offer_cap, and are cut to {auction.rules.offer_cap:g}.", "cap")
        if "rates" not in self._said and (units := approximated_units(auction.offers.units, auction.rules)):
            self.say(
                f"The emission rates of {named('unit', units)} fall from one block to the next. Emissions are "
                "reported exactly, but the optimum under their price or cap is approximate.",
                "rates",
            )
        if spread_kept < _LITTLE_SPREAD and auction.rules.clearing == "stochastic":
            section = "history" if self._case.history else "weather"
            self.say(
                f"The scenarios keep only {spread_kept:.0%} of the weather's spread, so too little reserve is bought. "
                f'Raise {section}.scenarios, or set {section}.reduction = "fast_forward".',
                "spread",
            )

    def on_clearing(self, ahead: DayAhead, *, numbered: bool) -> None:
        outcome, proof = ahead.outcome, ahead.proof
        self._on_response(outcome)
        when = f"Day {ahead.day}: " if numbered else ""
        if proof.status in NOT_PROVEN:
            self.say(
                f"{when}{NOT_PROVEN[proof.status]}. The cost is proven to be within {proof.gap:.3%} of the optimum."
            )
        hours = outcome.auction.rules.step_hours
        resorts = [breach.describe() for breach in outcome.breaches]
        for what, mw in (("short of", outcome.schedule.shortfall_mw), ("above", outcome.schedule.surplus_mw)):
            resorts += [f"the schedule is {hours * mw.sum():,.6g} MWh {what} demand"] * int(
                mw.sum() > _WORTH_SAYING_MWH
            )
        if (
            surplus_mwh := hours * outcome.auction.scenarios.expected(outcome.dispatch.surplus_mw).sum()
        ) > _WORTH_SAYING_MWH:
            resorts.append(f"an expected {surplus_mwh:,.6g} MWh cannot be absorbed")
        if resorts:
            self.say(f"{when}No schedule meets every rule. As a last resort, {listing(resorts, 4)}.")

    def on_real_day(self, day: int, real: Outcome) -> None:
        fixed = self._case.fixed_scenarios
        if fixed is not None and len(fixed) > 1:
            self.say(
                "The case has fixed scenarios, so each real day is drawn from them and holds no surprise. "
                "A [weather] section gives fresh days."
            )
        if real.breaches:
            self.say(f"Day {day}: In real time, {listing((breach.describe() for breach in real.breaches), 4)}.")

    def _on_response(self, outcome: Outcome) -> None:
        auction, schedule, program = outcome.auction, outcome.schedule, outcome.auction.program
        if program.base_price is None or "response" in self._said:
            return
        for member, bid in zip(self._case.memberships, auction.offers.responses, strict=True):
            i = auction.load_position[member.load]
            signal = schedule.tariff[i] + schedule.incentive[i] + program.penalty[i]
            response = uncapped_response(member.elasticity, signal, program)
            if bid.step_prices is None and (periods := np.flatnonzero(response < -1 - 1e-6) + 1).size:
                effect = (
                    "It is held at using nothing"
                    if program.cap_response
                    else "cap_response is off, so it uses less than nothing"
                )
                self.say(
                    f"The program asks group {member.group} to cut up to {-response.min():.0%} of its demand, in "
                    f"{named('period', periods)}. {effect}.",
                    "response",
                )
