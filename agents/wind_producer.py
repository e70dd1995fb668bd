"""A wind farm's owner."""

from dataclasses import replace

import mesa
import numpy as np

from agents.base import Participant
from agents.strategies.base import Feedback, Strategy
from market.offers import WindOffer
from market.statements import Announcement, FarmMeter, Statement
from scenarios.schema.tables import FarmRow


class WindProducer(Participant):
    kind = "wind"

    def __init__(self, model: mesa.Model, farm: FarmRow, position: int, step_hours: float, strategy: Strategy) -> None:
        super().__init__(model, farm.farm, strategy)
        self._farm, self._position, self._step_hours = farm, position, step_hours

    def truthful_offers(self, announcement: Announcement) -> list[WindOffer]:
        farm, forecast = self._farm, announcement.forecast
        mw = forecast.expected(forecast.wind_mw[:, self._position])
        return [WindOffer(farm.farm, farm.bus, farm.capacity_mw, mw, np.full_like(mw, farm.offer_price))]

    def feedback(self, day: int, statement: Statement) -> Feedback:
        assert isinstance(statement.meter, FarmMeter)
        return replace(super().feedback(day, statement), available_mw=statement.meter.available_mw)

    def settle(self, statement: Statement) -> None:
        super().settle(statement)
        assert isinstance(statement.meter, FarmMeter)
        self.true_cost = self._step_hours * self._farm.offer_price * float(statement.meter.mw.sum())
