"""Power balance: one row for each island, stage and period.

Line limits are not here. `market.solving.network` writes them from the same injections, with shift
factors, once a solution violates them.
"""

from collections import defaultdict

import numpy as np
from pyomo.core import Block, Constraint, Var
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from market.formulation.builder import Builder, Linear
from market.formulation.shelf import Shelf


def add_probes(build: Builder, shelf: Shelf) -> list[Var]:
    """Extra demand at each bus, held at 0 until `market.solving.prices` asks what it would cost."""

    def write(block: Block) -> list[Var]:
        probes = [build.scheduled(0.0) for _ in buses]
        for b, (bus, mw) in enumerate(zip(buses, probes, strict=True)):
            block.add_component(f"mw_{b}", mw)
            build.inject(bus, mw, actual=-1.0, scheduled=-1.0, is_physical=False)
        return probes

    buses = build.auction.grid.buses
    return shelf.add(build, ("probes", buses), write)[1]


def add_power_balance(build: Builder) -> None:
    periods = len(build.periods)
    islands = [topology.island.tolist() for topology in build.topologies]
    terms: dict[tuple[int, int, int], list[Linear]] = defaultdict(list)
    for injection in build.injections:
        elements = list(injection.variable.values())
        stride = periods if injection.variable.dim() == 2 else 0
        for stage in np.flatnonzero(injection.mw.any(axis=1)).tolist():
            island = islands[stage][injection.bus]
            for t, mw in enumerate(injection.mw[stage].tolist()):
                if mw:
                    terms[stage, island, t].append(MonomialTermExpression((mw, elements[stage * stride + t])))

    balances = {}
    for stage, topology in enumerate(build.topologies):
        for island in range(topology.islands):
            net_demand_mw = -build.fixed_mw[stage, topology.island == island].sum(axis=0)
            for t, mw in enumerate(net_demand_mw.tolist()):
                balances[stage, island, t] = LinearExpression(terms[stage, island, t]) == mw
    build.model.power_balance = Constraint(list(balances), rule=balances)
