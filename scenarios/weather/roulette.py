"""Roulette-wheel sampling: a distribution is cut into intervals, each with a slot as wide as its probability.

An interval stands for its own mean, so the wheel has exactly the mean of the distribution.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from market.arrays import Floats


@dataclass(frozen=True, eq=False)
class Wheel:
    cumulative: Floats  # at each edge of the intervals
    partial_mean: Floats  # E[x; x ≤ edge]

    def spin(self, noise: Floats) -> Floats:
        """Normal noise sets where the ball lands, so the draws keep its correlations."""
        slot = np.searchsorted(self.cumulative[1:-1], special.ndtr(noise), side="right")
        return np.diff(self.partial_mean)[slot] / np.maximum(np.diff(self.cumulative)[slot], 1e-300)


def weibull_wheel(shape: float, intervals: int) -> Wheel:
    """With a mean of 1. The last interval holds the whole tail."""
    edges = np.linspace(0.0, np.log(1e4) ** (1 / shape), intervals + 1)
    edges[-1] = np.inf
    return Wheel(-np.expm1(-(edges**shape)), special.gammainc(1 + 1 / shape, edges**shape))


def beta_wheel(alpha: float, beta: float, intervals: int) -> Wheel:
    edges = np.linspace(0.0, 1.0, intervals + 1)
    return Wheel(special.betainc(alpha, beta, edges), alpha / (alpha + beta) * special.betainc(alpha + 1, beta, edges))
