"""Wind speeds, and what a turbine makes of them."""

import numpy as np

from market.arrays import Floats
from scenarios.schema.settings import WindSettings
from scenarios.weather.noise import arma, correlated_noise, persistent
from scenarios.weather.roulette import weibull_wheel

# A weather front takes most of a day to pass.
_FORECAST_PERSISTENCE = 0.97


def forecast_speed(
    wind: WindSettings, mean_speed: Floats, farms: int, step_hours: float, rng: np.random.Generator
) -> Floats:
    """[farm, period]: one day's forecast, lognormal round the long-run mean."""
    # Squared lags make the forecast smooth, as forecasts are.
    by_lag = _FORECAST_PERSISTENCE ** ((step_hours * np.arange(len(mean_speed))) ** 2 / 8)
    noise = correlated_noise(rng, 1, farms, wind.correlation, by_lag)[0]
    return mean_speed * np.exp(wind.day_to_day * noise - wind.day_to_day**2 / 2)


def draw_speeds(
    wind: WindSettings,
    forecast: Floats,
    draws: int,
    intervals: int,
    step_hours: float,
    rng: np.random.Generator,
) -> Floats:
    """[draw, farm, period]"""
    farms, periods = forecast.shape
    if wind.model == "arma":
        noise = correlated_noise(
            rng, draws, farms, wind.correlation, arma(wind.ar, wind.ma, periods, step_hours)
        )
        return np.maximum(forecast + wind.error_sd * noise, 0.0)
    noise = correlated_noise(
        rng, draws, farms, wind.correlation, persistent(wind.persistence, periods, step_hours)
    )
    return forecast * weibull_wheel(wind.shape if wind.model == "weibull" else 2.0, intervals).spin(noise)


def turbine_output(wind: WindSettings, speed: Floats) -> Floats:
    """As a fraction of capacity: an S-curve from cut-in to rated speed, and nothing past cut-out."""
    x = np.clip((speed - wind.cut_in) / (wind.rated - wind.cut_in), 0.0, 1.0)
    return np.where(speed > wind.cut_out, 0.0, x * x * (3 - 2 * x))
