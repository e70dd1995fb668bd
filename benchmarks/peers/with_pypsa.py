"""A deterministic day without reserve, from a case folder, with PyPSA. It is spared finding prices.

A unit is a committable link from a bus of its own, on which each of its blocks is a generator.
"""

import logging
import tomllib
from pathlib import Path

import pandas as pd
import pypsa


def clear_with_pypsa(case: str, gap: float) -> tuple[float, float]:
    logging.disable(logging.WARNING)
    folder, names = Path(case), dict.fromkeys(("bus", "from_bus", "to_bus"), str)
    buses, lines, units, blocks, loads, demand, farms, wind = (
        pd.read_csv(folder / f"{table}.csv", dtype=names, index_col=0)
        for table in ("buses", "lines", "units", "blocks", "loads", "demand", "wind_farms", "availability")
    )
    spill_cost = tomllib.loads((folder / "case.toml").read_text())["market"]["spill_cost"]
    network = pypsa.Network()
    network.set_snapshots(demand.index.rename("snapshot"))
    network.add("Bus", [*buses.index, *units.index])
    network.add("Line", lines.index, bus0=lines.from_bus, bus1=lines.to_bus, x=lines.reactance, s_nom=lines.limit_mw)
    network.add("Load", loads.index, bus=loads.bus, p_set=demand[loads.index])
    network.add(
        "Generator",
        farms.index,
        bus=farms.bus,
        p_nom=farms.capacity_mw,
        p_max_pu=wind[farms.index] / farms.capacity_mw,
        marginal_cost=-spill_cost,
    )
    network.add(
        "Generator",
        [f"block {k}" for k in range(len(blocks))],
        bus=blocks.index.tolist(),
        p_nom=(blocks.up_to_mw - blocks.groupby(level=0).up_to_mw.shift(fill_value=0.0)).tolist(),
        marginal_cost=blocks.price.tolist(),
    )
    up, down = ((units[column] / units.max_mw).clip(upper=1) for column in ("ramp_up_mw", "ramp_down_mw"))
    network.add(
        "Link",
        units.index,
        bus0=units.index,
        bus1=units.bus,
        committable=True,
        p_nom=units.max_mw,
        p_min_pu=units.min_mw / units.max_mw,
        stand_by_cost=units.no_load_cost,
        start_up_cost=units.startup_cost,
        min_up_time=units.min_up_h,
        min_down_time=units.min_down_h,
        up_time_before=units.initial_h.clip(lower=0),
        down_time_before=(-units.initial_h).clip(lower=0),
        ramp_limit_up=up,
        ramp_limit_down=down,
        ramp_limit_start_up=up,
        ramp_limit_shut_down=down,
    )
    network.optimize(solver_name="highs", solver_options={"mip_rel_gap": gap, "threads": 1, "output_flag": False})
    # Spill is what is available less what is delivered.
    available = spill_cost * wind[farms.index].to_numpy().sum()
    return network.objective + available, network.model.solver_model.getInfo().mip_dual_bound + available
