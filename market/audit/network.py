"""Power balance at each bus, flows from voltage angles, line limits, and what those say of prices."""

from functools import lru_cache

import networkx as nx
import numpy as np

from market.arrays import Flags, Floats, column
from market.audit.findings import Findings
from market.grid import Grid
from market.outcome import Outcome

# Prices are found a trifle away from the solution, so a line this near its limit may have one.
_NEARLY_FULL_MW = 0.5


def check_network(found: Findings, outcome: Outcome, real_day: bool) -> None:
    auction, schedule, dispatch = outcome.auction, outcome.schedule, outcome.dispatch
    grid, offers, scenarios = auction.grid, auction.offers, auction.scenarios
    lines_out = [outage.lines for outage in scenarios.outages]

    def by_bus(buses: list[str], mw: Floats) -> Floats:
        return (
            np.array([[bus == own for own in buses] for bus in grid.buses], dtype=float).reshape(len(grid.buses), -1)
            @ mw
        )

    units, farms, sites, loads, stores = (
        [offer.bus for offer in kind]
        for kind in (offers.units, offers.farms, offers.sites, offers.loads, offers.stores)
    )
    lowers = np.array([1.0 if program.lowers_load else -1.0 for _, program in offers.programs])[:, None]
    actual_mw = (
        by_bus(units, dispatch.unit_mw)
        + by_bus(farms, dispatch.wind_mw)
        + by_bus(sites, scenarios.pv_mw)
        + by_bus(stores, dispatch.discharge_mw - dispatch.charge_mw)
        + by_bus([auction.bus_of(offer.load) for offer, _ in offers.programs], lowers * dispatch.program_mw)
        - by_bus(loads, dispatch.demand_mw - dispatch.shed_mw)
        - dispatch.surplus_mw
    )
    _check_flows(found, grid, "dispatched", actual_mw, dispatch.flow_mw, lines_out)
    found.at_least("the surplus", dispatch.surplus_mw, 0.0, _bus_names(grid))
    if real_day:
        return
    scheduled_mw = (
        by_bus(units, schedule.unit_mw)
        + by_bus(farms, schedule.wind_mw)
        + by_bus(sites, np.array([site.mw for site in offers.sites]).reshape(-1, auction.rules.periods))
        + by_bus(stores, schedule.discharge_mw - schedule.charge_mw)
        - by_bus(loads, schedule.demand_mw - schedule.shortfall_mw)
        - schedule.surplus_mw
    )
    _check_flows(found, grid, "scheduled", scheduled_mw, schedule.flow_mw, [frozenset()])
    found.at_least("the scheduled surplus", schedule.surplus_mw, 0.0, _bus_names(grid))
    stages = list(zip(lines_out, dispatch.flow_mw, strict=True))
    explained = [_explained(grid, price, [stage]) for price, stage in zip(dispatch.price, stages, strict=True)]
    found.equal(
        "given the full lines, the scenario's price", dispatch.price, np.array(explained), _bus_names(grid), 1e-3
    )
    price = _explained(grid, schedule.price, [*stages, (frozenset(), schedule.flow_mw)])
    found.equal("given the full lines, the price", schedule.price, price, _bus_names(grid), 1e-3)


def _bus_names(grid: Grid) -> list[str]:
    return [f"bus {bus}" for bus in grid.buses]


def _incidence(grid: Grid) -> Floats:
    incidence = np.zeros((len(grid.lines), len(grid.buses)))
    for k, line in enumerate(grid.lines):
        incidence[k, [grid.position[line.from_bus], grid.position[line.to_bus]]] = 1.0, -1.0
    return incidence


@lru_cache(maxsize=128)
def _physics(grid: Grid, lines_out: frozenset[str]) -> tuple[Floats, Floats]:
    """[line, bus]: the flow for each MW injected. And [island, bus]: 1 where the bus is in the island."""
    incidence = _incidence(grid)
    flow_per_angle = column((line.name not in lines_out) / line.reactance for line in grid.lines) * incidence
    angle_per_mw = np.linalg.pinv(incidence.T @ flow_per_angle, rcond=1e-12, hermitian=True)
    islands = [[bus in island for bus in grid.buses] for island in nx.connected_components(grid.graph(lines_out))]
    return flow_per_angle @ angle_per_mw, np.array(islands, dtype=float)


def _check_flows(
    found: Findings, grid: Grid, what: str, injection_mw: Floats, flow_mw: Floats, lines_out: list[frozenset[str]]
) -> None:
    names, leaving_mw = [f"line {line.name}" for line in grid.lines], _incidence(grid).T @ flow_mw
    found.equal(f"{what} supply less demand, against the flows leaving,", injection_mw, leaving_mw, _bus_names(grid))
    physical_mw = np.array([_physics(grid, out)[0] for out in lines_out]) @ injection_mw
    found.equal(f"the {what} flow", flow_mw, physical_mw.reshape(flow_mw.shape), names)
    found.at_most(f"the size of the {what} flow", np.abs(flow_mw), grid.limit_mw[:, None], names)


def _explained(grid: Grid, price: Floats, stages: list[tuple[frozenset[str], Floats]]) -> Floats:
    """The nearest prices that are one level for each island, plus a charge for using each full line."""
    full: dict[frozenset[str], Flags] = {}
    for out, flow_mw in stages:
        full[out] = full.get(out, False) | (np.abs(flow_mw) > grid.limit_mw[:, None] - _NEARLY_FULL_MW)
    physics = [(*_physics(grid, out), is_full) for out, is_full in full.items()]
    explained = np.zeros_like(price)
    for t in range(price.shape[1]):
        causes = np.vstack([part for flows, islands, is_full in physics for part in (islands, flows[is_full[:, t]])]).T
        explained[:, t] = causes @ np.linalg.lstsq(causes, np.nan_to_num(price[:, t]), rcond=1e-10)[0]
    return explained
