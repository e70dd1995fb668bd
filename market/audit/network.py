"""Power balance at each bus, flows from voltage angles, line limits, and what those say of prices."""

import networkx as nx
import numpy as np

from market.arrays import Floats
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
    even = [_evened(grid, *stage) for stage in zip(dispatch.price, dispatch.flow_mw[:, None], lines_out, strict=True)]
    found.equal("with no line full, the scenario's price", dispatch.price, np.array(even), _bus_names(grid), 1e-3)
    flows_mw = np.concatenate([dispatch.flow_mw, schedule.flow_mw[None]])
    even_price = _evened(grid, schedule.price, flows_mw, frozenset().union(*lines_out))
    found.equal("with no line full, the price", schedule.price, even_price, _bus_names(grid), 1e-3)


def _bus_names(grid: Grid) -> list[str]:
    return [f"bus {bus}" for bus in grid.buses]


def _check_flows(
    found: Findings, grid: Grid, what: str, injection_mw: Floats, flow_mw: Floats, lines_out: list[frozenset[str]]
) -> None:
    names = [f"line {line.name}" for line in grid.lines]
    incidence = np.zeros((len(grid.lines), len(grid.buses)))
    for k, line in enumerate(grid.lines):
        incidence[k, [grid.position[line.from_bus], grid.position[line.to_bus]]] = 1.0, -1.0
    found.equal(
        f"{what} supply less demand, against the flows leaving,", injection_mw, incidence.T @ flow_mw, _bus_names(grid)
    )
    flow_for = {}
    for out in set(lines_out):
        flow_per_angle = np.array([(line.name not in out) / line.reactance for line in grid.lines])[:, None] * incidence
        flow_for[out] = flow_per_angle @ np.linalg.pinv(incidence.T @ flow_per_angle, rcond=1e-12, hermitian=True)
    physical_mw = np.array([flow_for[out] for out in lines_out]) @ injection_mw
    found.equal(f"the {what} flow", flow_mw, physical_mw.reshape(flow_mw.shape), names)
    found.at_most(f"the size of the {what} flow", np.abs(flow_mw), grid.limit_mw[:, None], names)


def _evened(grid: Grid, price: Floats, flows_mw: Floats, lines_out: frozenset[str]) -> Floats:
    """Prices as they must be: the same throughout an island, in each period when no line is full."""
    free = ~(np.abs(flows_mw) > grid.limit_mw[:, None] - _NEARLY_FULL_MW).any(axis=(0, 1))
    even = price.copy()
    for island in nx.connected_components(grid.graph(lines_out)):
        buses = [grid.position[bus] for bus in island]
        even[buses] = np.where(free, np.median(price[buses], axis=0), price[buses])
    return even
