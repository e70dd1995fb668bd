"""A demand response aggregator, which carries shifted energy until it is recovered."""

from dataclasses import replace

import mesa

from agents.base import Participant
from agents.strategies.base import Strategy
from market.arrays import NOISE_MW
from market.offers import AggregatorOffer
from market.statements import AggregatorMeter, Announcement, Statement


class Aggregator(Participant):
    kind = "aggregator"

    def __init__(self, model: mesa.Model, own: AggregatorOffer, step_hours: float, strategy: Strategy) -> None:
        super().__init__(model, own.name, strategy)
        self._own, self._step_hours = own, step_hours

    def truthful_offers(self, announcement: Announcement) -> list[AggregatorOffer]:
        return [self._own]

    def settle(self, statement: Statement) -> None:
        super().settle(statement)
        meter, own = statement.meter, self._own
        assert isinstance(meter, AggregatorMeter)
        hourly = own.reserve.deploy_up_price * meter.lowered_mw - own.reserve.deploy_down_price * meter.raised_mw
        self.true_cost = self._step_hours * float(hourly.sum())
        owed_mwh = own.owed_after(self._step_hours * meter.program_mw.sum(axis=1))
        self._own = replace(own, owed_mwh=owed_mwh if abs(owed_mwh) > NOISE_MW else 0.0)
