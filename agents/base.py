"""What every agent has: an account. And what every participant does: offer, be paid, and learn."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import mesa

from agents.strategies.base import Strategy
from market.ledger import Account, Kind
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
        return [self.strategy.offer(truthful, announcement) for truthful in self.truthful_offers(announcement)]

    def learn(self, statement: Statement) -> None:
        self.strategy.learn(self.profit, statement)
