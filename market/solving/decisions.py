"""A solution's on/off decisions, in a form that can start the search of a similar model."""

from dataclasses import dataclass

import numpy as np

from market.arrays import Floats, column
from market.solving.problem import Problem
from market.solving.reading import Reading


@dataclass(frozen=True, eq=False)
class Decisions:
    on: Floats  # [unit, period], so that it fits however the units are merged
    others: tuple[Floats, ...]

    @classmethod
    def of(cls, problem: Problem, x: Floats) -> "Decisions":
        others = tuple(x[problem.compiled.columns(switch)] for switch in problem.parts.other_switches())
        return cls(Reading(problem, x).on, others)

    def as_solution(self, problem: Problem) -> Floats:
        """Only the integer columns are filled in."""
        x, columns = np.zeros(len(problem.matrices.cost)), problem.compiled.columns
        for block, fleet, _ in problem.parts.fleets:
            on = self.on[list(fleet.members)]
            change = np.diff(on, prepend=column(state.on for state in fleet.states))
            x[columns(block.on)] = on.sum(axis=0)
            if not fleet.switches_freely:
                x[columns(block.start)], x[columns(block.stop)] = (change > 0).sum(axis=0), (change < 0).sum(axis=0)
        for switch, values in zip(problem.parts.other_switches(), self.others, strict=True):
            x[columns(switch)] = values
        return x
