"""The `roth_erev` strategy."""

import numpy as np
from pydantic import Field
from pydantic.dataclasses import dataclass

from agents.strategies.base import CHECKED, Feedback
from agents.strategies.learner import Learner


@dataclass(config=CHECKED)
class RothErev(Learner):
    """Roth-Erev reinforcement, with recency, experimentation on neighbouring markups, and a logit choice.

    A propensity is the mean of a markup's reinforcements. With their sum, an early favourite is reinforced just for
    being played, and a monopolist can settle far below the cap.
    """

    recency: float = Field(0.1, ge=0, lt=1)
    experimentation: float = Field(0.2, ge=0, lt=1)
    sharpness: float = Field(8.0, ge=0)
    warm_up_days: int = Field(100, ge=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.propensity, self._weight = np.zeros(self.levels), np.zeros(self.levels)

    def choose(self, day: int) -> int:
        # What has never been tried is hoped to be as good as the best.
        hoped = np.where(self._weight > 0, self.propensity, self.propensity.max())
        odds = np.exp(
            self.sharpness * min(1.0, day / self.warm_up_days) * (hoped - hoped.max()) / (np.ptp(hoped) or 1.0)
        )
        return int(self.rng.choice(self.levels, p=odds / odds.sum()))

    def learn(self, feedback: Feedback) -> None:
        share, near = np.zeros(self.levels), np.clip(self.level + np.array([-1, 0, 1]), 0, self.levels - 1)
        np.add.at(share, near, [self.experimentation / 2, 1 - self.experimentation, self.experimentation / 2])
        self._weight = (1 - self.recency) * self._weight + share
        self.propensity += share / np.maximum(self._weight, 1e-300) * (feedback.profit - self.propensity)
