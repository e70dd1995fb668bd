"""Islands and shift factors: how injections at buses become lossless DC flows on lines."""

from dataclasses import dataclass
from functools import lru_cache

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from market.arrays import Floats, Ints, ReadOnlyArrays
from market.errors import InputError, named
from market.grid import Grid


@dataclass(frozen=True, eq=False)
class Topology(ReadOnlyArrays):
    island: Ints  # [bus]
    shift_factors: Floats  # [line, bus]: flow for 1 MW from the bus to its island's first bus

    @property
    def islands(self) -> int:
        return int(self.island.max()) + 1


@lru_cache(maxsize=128)
def topology(grid: Grid, lines_out: frozenset[str]) -> Topology:
    island = np.zeros(len(grid.buses), dtype=np.int64)
    for number, buses in enumerate(nx.connected_components(grid.graph(lines_out))):
        island[[grid.position[bus] for bus in buses]] = number
    _, references = np.unique(island, return_index=True)
    others = np.setdiff1d(np.arange(len(grid.buses)), references)

    factors = np.zeros((len(grid.lines), len(grid.buses)))
    if others.size:
        incidence = _incidence(grid)[:, others]
        susceptance = [0.0 if line.name in lines_out else 1 / line.reactance for line in grid.lines]
        flow_per_angle = sparse.diags_array(susceptance) @ incidence
        try:
            factored = splu((incidence.T @ flow_per_angle).tocsc())
        except RuntimeError:
            negative = named("line", [line.name for line in grid.lines if line.reactance < 0])
            raise InputError(
                f"The negative reactance of {negative} cancels that of the lines around it, "
                "so flows have no solution. Change one of the reactances."
            ) from None
        factors[:, others] = factored.solve(flow_per_angle.T.toarray()).T
        factors[np.abs(factors) < 1e-10] = 0.0
    return Topology(island, factors)


def _incidence(grid: Grid) -> sparse.csc_array:
    count = len(grid.lines)
    ends = [grid.position[bus] for line in grid.lines for bus in (line.from_bus, line.to_bus)]
    return sparse.csc_array(
        (np.tile([1.0, -1.0], count), (np.repeat(np.arange(count), 2), ends)), shape=(count, len(grid.buses))
    )
