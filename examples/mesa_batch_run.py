"""Sweep participation and seeds with Mesa's own batch runner."""

import mesa
import pandas as pd

import simulator

if __name__ == "__main__":
    shares = [{"customers.share": share} for share in (0.0, 0.2, 0.4)]
    parameters = {"case": "tiny", "overrides": shares, "rng": [1, 2]}
    rows = pd.DataFrame(mesa.batch_run(simulator.MarketModel, parameters, max_steps=3, data_collection_period=1))
    days = rows[rows.kind == "iso"].assign(share=lambda table: table.overrides.str["customers.share"])
    print(days.groupby("share")[["realised_cost", "peak_mw"]].mean())
