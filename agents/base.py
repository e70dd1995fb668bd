"""What every agent has: an account. And what every participant does: offer, and be told how it went."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import mesa

from agents.honesty import misstatement
from agents.strategies.base import Feedback, Strategy
from agents.strategies.registry import describe_error
from market.errors import OfferError
from market.ledger import Account, Kind
from market.offer_checks import fault_in
from market.offers import Offer
from market.statements import Announcement, Statement


class _Counters(WeakKeyDictionary[Any, Iterator[int]]):
    def __getitem__(self, model: Any) -> Iterator[int]:
        return self.setdefault(model, itertools.count(1))


class AccountHolder(mesa.Agent):
    """`net_payment`, `true_cost` and `profit` are those of the last day settled, in $."""

    kind: ClassVar[Kind]
    # Mesa 3.3 numbers agents in a class-level table keyed by model, which keeps every model alive.
    _ids = _Counters()

    def __init__(self, model: mesa.Model, name: str) -> None:
        super().__init__(model)
        self.name = name
        self.net_payment = self.true_cost = 0.0

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name}>"

    @property
    def account(self) -> Account:
        return Account(self.kind, self.name)

    @property
    def profit(self) -> float:
        return self.net_payment - self.true_cost

    def settle(self, statement: Statement) -> None:
        self.net_payment = statement.net_payment


class Participant(AccountHolder):
    def __init__(self, model: mesa.Model, name: str, strategy: Strategy | None = None) -> None:
        super().__init__(model, name)
        self.strategy = strategy or Strategy()

    def truthful_offers(self, announcement: Announcement) -> Sequence[Offer]:
        raise NotImplementedError

    def offer(self, announcement: Announcement) -> list[Offer]:
        truthful = self.truthful_offers(announcement)
        return (
            list(truthful)
            if type(self.strategy) is Strategy
            else [self._strategic(own, announcement) for own in truthful]
        )

    def _strategic(self, truthful: Offer, announcement: Announcement) -> Offer:
        opening, rules = f"On day {announcement.day}, the strategy of {self.kind} {self.name}", announcement.rules
        try:
            offer = self.strategy.offer(truthful, announcement)
        except (Exception, SystemExit) as error:
            raise OfferError(f"{opening} failed: {describe_error(error)}.") from error
        if type(offer) is not type(truthful):
            raise OfferError(f"{opening} returned {type(offer).__name__}. It must return the offer, changed or not.")
        if fault := fault_in(offer, rules.periods) or misstatement(offer, truthful, rules.step_hours):
            raise OfferError(f"{opening} made an invalid offer: {fault}.")
        return offer

    def feedback(self, day: int, statement: Statement) -> Feedback:
        return Feedback(day, self.profit, statement.payments, *statement.position)
