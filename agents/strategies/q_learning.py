"""The `q_learning` strategy."""

import numpy as np
from pydantic import Field
from pydantic.dataclasses import dataclass

from agents.strategies.base import CHECKED, Feedback
from agents.strategies.learner import Learner


@dataclass(config=CHECKED)
class QLearning(Learner):
    """ε-greedy Q-learning with one state: each day is the same game, so a markup's value is its expected profit."""

    learning_rate: float = Field(0.3, gt=0, le=1)
    exploration: float = Field(0.1, ge=0, le=1)
    exploration_decay: float = Field(0.98, ge=0, le=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.q_value, self._plays = np.zeros(self.levels), np.zeros(self.levels)

    def choose(self, day: int) -> int:
        explores = self.rng.random() < max(self.exploration, self.exploration_decay ** (day - 1))
        return int(self.rng.choice(np.flatnonzero(explores | (self.q_value == self.q_value.max()))))

    def learn(self, feedback: Feedback) -> None:
        self._plays[self.level] += 1
        rate = max(self.learning_rate, 1 / self._plays[self.level])
        self.q_value[self.level] += rate * (feedback.profit - self.q_value[self.level])
