"""A generating unit, which carries its status and output over midnight."""

from dataclasses import replace

import mesa
import numpy as np

from agents.base import Participant
from agents.strategies.base import Strategy
from market.costs import block_cost, startup_costs
from market.offers import UnitOffer, UnitState
from market.statements import Announcement, Statement, UnitMeter


class Generator(Participant):
    kind = "generator"

    def __init__(self, model: mesa.Model, unit: UnitOffer, step_hours: float, strategy: Strategy) -> None:
        super().__init__(model, unit.name, strategy)
        self._unit, self._step_hours = unit, step_hours

    def truthful_offers(self, announcement: Announcement) -> list[UnitOffer]:
        return [self._unit]

    def settle(self, statement: Statement) -> None:
        super().settle(statement)
        meter, unit = statement.meter, self._unit
        assert isinstance(meter, UnitMeter)
        on = meter.on * (not meter.failed)
        changes = np.diff(on, prepend=float(unit.state.on))
        switching = float(startup_costs(unit, on, self._step_hours).sum() + unit.shutdown_cost * (changes < 0).sum())
        running = float(block_cost(unit, meter.mw).sum() + unit.no_load_cost * on.sum())
        self.true_cost = self._step_hours * running + switching * (not meter.failed)

        is_on = bool(on[-1])
        switches = np.flatnonzero(changes)
        hours = (
            self._step_hours * (len(on) - switches[-1])
            if switches.size
            else unit.state.hours + self._step_hours * len(on)
        )
        # The solver's noise must not leave a unit outside its own range.
        mw = float(np.clip(meter.mw[-1], unit.min_mw, unit.max_mw)) if is_on else 0.0
        self._unit = replace(unit, state=UnitState(is_on, float(hours), mw))
