"""A small branch and bound on how many units of each size are on. Each node is one LP, from the last basis."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from market.arrays import Floats
from market.solving.problem import Bounds, Problem


@dataclass(order=True)
class Node:
    bound: float
    lower: Floats = field(compare=False)  # of the counts
    upper: Floats = field(compare=False)
    counts: Floats | None = field(compare=False, default=None)  # the LP's, once it is solved


class Tree:
    def __init__(self, problem: Problem, relaxed: Floats) -> None:
        self._problem, counts = problem, problem.parts.counts
        self._columns = problem.compiled.all_columns(count for count, _ in counts)
        self._mw = np.repeat([mw for _, mw in counts], problem.parts.build.shape[1])
        # [down or up, count]: what branching has cost so far, for one unit of change, and how often it was tried.
        self._gain, self._tries = np.zeros((2, 2, len(self._columns)))
        lower, upper = problem.matrices.lower[self._columns], problem.matrices.upper[self._columns]
        self._open = [Node(problem.matrices.objective(relaxed), lower, upper, relaxed[self._columns])]
        self.whole_bound = math.inf  # of the nodes whose counts are whole, which are not divided further

    @property
    def bound(self) -> float:
        return min(self.whole_bound, self._open[0].bound if self._open else math.inf)

    def plunge(self, slight: float, cutoff: float, depth: float = math.inf) -> Bounds | None:
        """Go down from the best open node, by the cheaper side, and give the bounds at which counts are whole.

        A side that costs no more than `slight` is taken without a look at the other. It stops at `cutoff`.
        """
        node = heapq.heappop(self._open)
        if node.counts is None:
            self._solve(node)
        while node.counts is not None and depth > 0 and node.bound < cutoff:
            fraction = node.counts % 1
            if not (fractional := np.flatnonzero(np.minimum(fraction, 1 - fraction) > 1e-6)).size:
                self.whole_bound = min(self.whole_bound, node.bound)
                return self._bounds(np.round(node.counts), np.round(node.counts))
            j = int(fractional[np.argmax(self._promise(fraction)[fractional])])
            node, other = self._divide(node, node.counts, j, slight)
            self._keep(other)
            depth -= 1
        self._keep(node)
        return None

    def _keep(self, node: Node) -> None:
        if node.bound < math.inf:
            heapq.heappush(self._open, node)

    def _promise(self, fraction: Floats) -> Floats:
        """The product of the gains expected on the two sides. An untried count is judged by its size, hopefully."""
        per_mw = max(self._gain.sum() / (self._tries * self._mw).sum(), 1e-6) if self._tries.any() else 1.0
        rate = np.where(self._tries > 0, self._gain / np.maximum(self._tries, 1), 2 * per_mw * self._mw)
        return np.maximum(rate * [fraction, 1 - fraction], 1e-6).prod(axis=0)

    def _divide(self, node: Node, counts: Floats, j: int, slight: float) -> list[Node]:
        """The two sides, with the cheaper first."""
        sides = [Node(node.bound, node.lower.copy(), node.upper.copy()) for _ in range(2)]
        sides[0].upper[j], sides[1].lower[j] = np.floor(counts[j]), np.ceil(counts[j])
        change = (counts[j] % 1, 1 - counts[j] % 1)
        for up in (1, 0) if change[1] < 0.5 else (0, 1):
            self._solve(sides[up])
            if sides[up].counts is not None:
                self._gain[up, j] += (sides[up].bound - node.bound) / change[up]
                self._tries[up, j] += 1
                if sides[up].bound - node.bound <= slight:
                    return [sides[up], sides[1 - up]]
        return sorted(sides)

    def _solve(self, node: Node) -> None:
        solution = self._problem.solve_lp(self._bounds(node.lower, node.upper), stoppable=True)
        if solution.x is not None:
            node.bound, node.counts = max(node.bound, solution.bound), solution.x[self._columns]
        elif solution.ending == "infeasible":
            node.bound = math.inf

    def _bounds(self, lower: Floats, upper: Floats) -> Bounds:
        bounds = self._problem.bounds()
        bounds.lower[self._columns], bounds.upper[self._columns] = lower, upper
        return bounds
