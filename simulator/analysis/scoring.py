"""Scores for alternatives (rows) on criteria (columns)."""

import numpy as np
from scipy.special import entr

from market.arrays import Flags, Floats


def varies(values: Floats) -> Flags:
    return np.ptp(values, axis=0) > 1e-12 * np.abs(values).max(axis=0)


def entropy_weights(values: Floats) -> Floats:
    """A criterion weighs as much as it tells the alternatives apart. Those that vary must not be negative."""
    live, diversity = varies(values), np.zeros(values.shape[1])
    if live.any():
        shares = values[:, live] / values[:, live].sum(axis=0)
        diversity[live] = np.maximum(1 - entr(shares).sum(axis=0) / np.log(len(values)), 1e-300)
    return diversity / diversity.sum() if live.any() else np.full(len(diversity), 1 / len(diversity))


def topsis(values: Floats, weights: Floats, maximize: Flags) -> Floats:
    """Closeness to the ideal, from 0 to 1. Where nothing tells the alternatives apart, each has 0.5."""
    live = varies(values)
    scaled = values[:, live] / np.abs(values[:, live]).max(axis=0)  # so that squares neither overflow nor vanish
    weighted = (weights * np.where(maximize, 1, -1))[live] * scaled / np.linalg.norm(scaled, axis=0)
    to_best = np.linalg.norm(weighted - weighted.max(axis=0), axis=1)
    to_worst = np.linalg.norm(weighted - weighted.min(axis=0), axis=1)
    return np.divide(to_worst, to_best + to_worst, out=np.full(len(values), 0.5), where=to_best + to_worst > 0)


def strategy_index(utilities: Floats, weights: Floats) -> Floats:
    """SI: the weighted geometric mean over the last axis, in which more must be better."""
    return np.prod(utilities**weights, axis=-1)


def success_index(values: Floats, weights: Floats, maximize: Flags) -> Floats:
    """SSI: SI as a percentage of the best. A value counts as its ratio to its column's best, so it must be positive."""
    live = varies(values)
    own = values[:, live]
    index = strategy_index(np.where(maximize[live], own / own.max(axis=0), own.min(axis=0) / own), weights[live])
    return 100 * index / index.max()
