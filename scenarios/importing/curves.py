"""A cost curve given by points, as a no-load cost and blocks."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from scenarios.importing.draft import Draft

# As far above its convex hull as rounding can put a point: a cent, and this fraction of the curve's rise.
_ROUNDING = 1e-3
Point = tuple[float, float]  # MW and $/h


def add_curve(
    draft: Draft, unit: str, place: str, points: Sequence[Point], min_mw: float, max_mw: float, **rates: float
) -> float:
    """Add the blocks, with any emission `rates`, and give the no-load cost. Past its ends the curve runs on."""
    if any(b[0] < a[0] or (b[0] == a[0] and b[1] != a[1]) for a, b in pairwise(points)):
        draft.problems.error(place, f"the points of the cost curve of {unit} do not rise in MW. Put them in order.")
        return 0.0
    hull = _lower_hull(list(dict.fromkeys(points)))
    mw, cost = np.array(points).T
    above = cost - np.interp(mw, *np.array(hull).T)
    if above.max() > 0.01 + _ROUNDING * np.ptp(cost):
        draft.problems.error(
            place,
            f"the cost curve of {unit} is not convex: its price falls after {mw[above.argmax()]:g} MW. Give prices "
            "that do not fall, and put a fixed cost at the first point.",
        )
    elif above.max() > 1e-9 * (1 + np.abs(cost).max()):
        draft.note("rounding has left the cost curves of {} slightly non-convex. Their convex hulls are used.", unit)
    if len(hull) == 1:  # it runs at one output, so any price would do
        hull.append((hull[0][0] + 1, hull[0][1] + (hull[0][1] / hull[0][0] if hull[0][0] > 0 else 0.0)))
    segments = [(a, b[0], (b[1] - a[1]) / (b[0] - a[0])) for a, b in pairwise(hull)]
    first = next((k for k, (_, end, _) in enumerate(segments) if end > min_mw + 1e-9), len(segments) - 1)
    price = -np.inf
    for k, (_, end, slope) in enumerate(segments[first:], first):
        is_last, price = end > max_mw - 1e-6 or k == len(segments) - 1, max(price, float(f"{slope:.12g}"))
        draft.add(
            "blocks", place, unit=unit, up_to_mw=max_mw if is_last else float(f"{end:.12g}"), price=price, **rates
        )
        if is_last:
            break
    (start_mw, start_cost), _, slope = segments[first]
    return round(start_cost - slope * start_mw, 8)


def _lower_hull(points: list[Point]) -> list[Point]:
    hull: list[Point] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) / (x1 - x0) < (y - y1) / (x - x1) - 1e-10:
                break
            hull.pop()
        hull.append((x, y))
    return hull
