"""Reducing many equally likely draws, each a row of MW, to a few weighted scenarios."""

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist

from market.arrays import Floats, Ints


def by_kmeans(draws: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The mean of each cluster, and its probability. The set keeps the draws' mean exactly."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")  # it is dropped below
        _, cluster = kmeans2(draws, count, iter=25, minit="++", rng=rng)
    clusters, sizes = np.unique(cluster, return_counts=True)
    return np.array([draws[cluster == k].mean(axis=0) for k in clusters]), sizes / len(draws)


def by_fast_forward(draws: Floats, probability: Floats, count: int) -> tuple[Ints, Floats, float]:
    """The draws kept, their probabilities, and the Kantorovich distance to the whole set.

    Each step keeps the draw that lowers that distance most, and a dropped draw gives its probability to
    the nearest kept one (Heitsch and Römisch, "Scenario Reduction Algorithms in Stochastic Programming").
    """
    distance = cdist(draws, draws)
    to_kept = np.full(len(draws), np.inf)
    kept: list[int] = []
    for _ in range(count):
        left = probability @ np.minimum(distance, to_kept[:, None])
        left[kept] = np.inf
        kept.append(int(left.argmin()))
        to_kept = np.minimum(to_kept, distance[:, kept[-1]])
    weights = np.bincount(distance[:, kept].argmin(axis=1), weights=probability, minlength=count)
    return np.array(kept), weights.astype(float), float(probability @ to_kept)


def spread_kept(drawn_mw: Floats, kept_mw: Floats, probability: Floats) -> float:
    """The scenarios' standard deviation as a fraction of the draws', for [draw or scenario, period]."""
    variance = float(drawn_mw.var(axis=0).sum())
    kept = float((probability @ (kept_mw - probability @ kept_mw) ** 2).sum())
    return (kept / variance) ** 0.5 if variance > 1e-12 else 1.0
