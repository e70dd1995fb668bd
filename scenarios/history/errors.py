"""Ways in which a day may turn out, from the forecast errors of the days before it."""

import numpy as np

from market.arrays import Floats
from scenarios.history.record import History
from scenarios.weather.noise import matrix_root, persistent, through_time


def possible_days(history: History, day: int, rng: np.random.Generator) -> Floats:
    """[draw, series, period], equally likely. With no past, there is only the forecast."""
    forecast_mw, errors_mw = history.forecast_on(day), history.errors_before(day)
    if not errors_mw.any():
        return forecast_mw[None]
    if history.settings.errors == "fit":
        errors_mw = _fitted(errors_mw, history.settings.draws, rng)
    # Output stays from 0 to capacity, and a load stays on its own side of 0.
    plants = len(history.capacity_mw)
    lowest, highest = np.where(forecast_mw < 0, -np.inf, 0.0), np.where(forecast_mw < 0, 0.0, np.inf)
    highest[:plants] = history.capacity_mw[:, None]
    return np.clip(forecast_mw + errors_mw.round(3), lowest, highest)


def _fitted(errors_mw: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Normal errors with the past's mean and spread in each period, correlation between series, and persistence."""
    mean, sd = errors_mw.mean(axis=0), errors_mw.std(axis=0)
    drawn = np.repeat(mean[None], draws, axis=0)
    if (varies := (sd > 1e-9).any(axis=1)).any():
        scores = ((errors_mw - mean) / np.maximum(sd, 1e-9))[:, varies]
        products = np.einsum("dit,djt->ij", scores, scores)
        between = products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
        earlier, later = scores[..., :-1], scores[..., 1:]
        persistence = (earlier * later).sum() / max(np.sqrt((earlier**2).sum() * (later**2).sum()), 1e-9)
        white = rng.standard_normal((draws, *scores.shape[1:]))
        noise = through_time(matrix_root(between) @ white, persistent(float(persistence), mean.shape[1], 1.0))
        drawn[:, varies] += sd[varies] * noise
    return drawn
