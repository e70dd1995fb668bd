"""Accounts and the payments between them. Every payment has a payer and a payee, so a day sums to zero."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

Kind = Literal["generator", "wind", "pv", "load", "customers", "aggregator", "storage", "retailer", "iso"]


class Account(NamedTuple):
    """A unit and a load may share a name, so the kind is part of it."""

    kind: Kind
    name: str


ISO = Account("iso", "ISO")
RETAILER = Account("retailer", "retailer")


@dataclass(frozen=True)
class Payment:
    payer: Account
    payee: Account
    item: str
    amount: float  # negative when the money runs the other way


class Ledger:
    def __init__(self) -> None:
        self.payments: list[Payment] = []
        self._received: dict[Account, dict[str, float]] = defaultdict(partial(defaultdict, float))

    def pay(self, payer: Account, payee: Account, item: str, amount: float) -> None:
        if amount:
            self.payments.append(Payment(payer, payee, item, float(amount)))
            self._received[payee][item] += float(amount)
            self._received[payer][item] -= float(amount)

    def received(self, account: Account, item: str) -> float:
        return self._received[account].get(item, 0.0)

    def items(self, account: Account) -> dict[str, float]:
        return dict(self._received[account])

    def net(self, account: Account) -> float:
        return sum(self._received[account].values(), 0.0)
