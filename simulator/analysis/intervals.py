"""Sampling error."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


def half_width(sample: ArrayLike) -> float:
    """Half of Student's 95% confidence interval for the mean. NaN for a single value."""
    values = np.asarray(sample, dtype=float)
    if len(values) < 2:
        return np.nan
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))
