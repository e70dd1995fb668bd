"""A store, which carries its energy over midnight."""

from dataclasses import replace

import mesa

from agents.base import Participant
from agents.strategies.base import Strategy
from market.offers import StorageOffer
from market.statements import Announcement, Statement, StoreMeter


class Store(Participant):
    kind = "storage"

    def __init__(self, model: mesa.Model, own: StorageOffer, step_hours: float, strategy: Strategy) -> None:
        super().__init__(model, own.name, strategy)
        self._own, self._step_hours = own, step_hours

    def truthful_offers(self, announcement: Announcement) -> list[StorageOffer]:
        return [self._own]

    def settle(self, statement: Statement) -> None:
        super().settle(statement)
        assert isinstance(statement.meter, StoreMeter)
        self.true_cost = self._step_hours * self._own.cycle_cost * float(statement.meter.discharge_mw.sum())
        self._own = replace(self._own, stored_mwh=float(statement.meter.stored_mwh[-1]))
