"""The charts of a clearing or a simulation. Each returns None when it has nothing to show."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from market.arrays import Floats
from simulator.analysis.learning import learning_curves
from simulator.report import style
from simulator.report.analysis_charts import draw_curves
from simulator.report.digest import number, term_name
from simulator.report.series import Timeline


def dispatch_chart(line: Timeline) -> Figure:
    figure, axes = style.new_chart(line.label, "MW", height=3.9)
    programs, storage, demand = line.happened("programs"), line.happened("storage"), line.happened("demand")
    lowers = programs.kind.isin(["shift", "curtailment"])
    supply = [
        *_by_fuel(line),
        ("Wind", line.total(line.happened("wind"), "mw"), style.WIND),
        ("Rooftop PV", line.total(line.happened("pv"), "mw"), style.PV),
        ("Storage", line.total(storage, "discharge_mw"), style.STORAGE),
        ("Aggregators", line.total(programs[lowers], "mw"), style.RESPONSE),
        ("Shed", line.total(demand, "shed_mw"), style.SHED),
    ]
    taken = [
        ("Storage", -line.total(storage, "charge_mw"), style.STORAGE),
        ("Aggregators", -line.total(programs[~lowers], "mw"), style.RESPONSE),
        ("Surplus", -line.total(line.happened("prices"), "surplus_mw"), style.SHED),
    ]
    labelled = set()
    for layers in (supply, taken):
        base = np.zeros(len(line.edges) - 1)
        for label, mw, colour in layers:
            if np.abs(mw).max() > 1e-6:
                axes.stairs(
                    base + mw,
                    line.edges,
                    baseline=base,
                    fill=True,
                    color=colour,
                    label="" if label in labelled else label,
                )
                base = base + mw
                labelled.add(label)
    axes.stairs(line.total(demand, "mw"), line.edges, baseline=None, color=style.INK, linewidth=1.3, label="Demand")
    axes.use_sticky_edges = False
    style.add_legend(axes)
    return figure


def _by_fuel(line: Timeline) -> list[tuple[str, Floats, str]]:
    """The steadiest at the bottom."""
    dispatch = line.happened("dispatch")
    fuel = dispatch.unit.map({row.unit: row.fuel for row in line.results.case.tables.units})
    totals = {str(name): line.total(rows, "mw") for name, rows in dispatch.groupby(fuel)}
    names = sorted(
        totals, key=lambda name: totals[name].std() / max(totals[name].mean(), 1e-9) if totals[name].any() else np.inf
    )
    layers = [(name.strip("_").capitalize()[:24], totals[name]) for name in names]
    if len(layers) > (most := len(style.FUELS)):
        layers[most - 1 :] = [("Other units", np.sum([mw for _, mw in layers[most - 1 :]], axis=0))]
    return [(label, mw, colour) for (label, mw), colour in zip(layers, style.FUELS, strict=False)]


def price_chart(line: Timeline) -> Figure:
    figure, axes = style.new_chart(line.label, "$/MWh")
    lowest, mean, highest = line.span(line.results.prices, "price", over="bus")
    if (highest - lowest).max() > 0.005:
        axes.stairs(
            highest,
            line.edges,
            baseline=lowest,
            fill=True,
            color=style.DAY_AHEAD,
            alpha=0.2,
            label="Day-ahead, range of buses",
        )
    if line.simulated:
        _, real, _ = line.span(line.happened("prices"), "price", over="bus")
        axes.stairs(
            real, line.edges, baseline=None, color=style.REAL_TIME, linewidth=1.1, label="Real time, mean of buses"
        )
    axes.stairs(mean, line.edges, baseline=None, color=style.DAY_AHEAD, linewidth=1.6, label="Day-ahead, mean of buses")
    axes.use_sticky_edges = False
    axes.axhline(0, color=style.INK, linewidth=0.6)
    style.add_legend(axes)
    return figure


def wind_chart(line: Timeline) -> Figure | None:
    if line.results.wind.empty:
        return None
    figure, axes = style.new_chart(line.label, "MW, all farms")
    lowest, _, highest = line.span(line.results.scenario_wind, "available_mw", over="scenario")
    axes.stairs(
        highest, line.edges, baseline=lowest, fill=True, color=style.WIND, alpha=0.4, label="Range of scenarios"
    )
    axes.stairs(
        line.total(line.results.wind, "mw"),
        line.edges,
        baseline=None,
        color=style.DAY_AHEAD,
        linewidth=1.3,
        label="Scheduled",
    )
    available, delivered = (line.total(line.happened("wind"), column) for column in ("available_mw", "mw"))
    if (available - delivered).max() > 1e-6:
        axes.stairs(available, line.edges, baseline=delivered, fill=True, color=style.SHED, alpha=0.7, label="Spilled")
    label = "Delivered" if line.simulated else "Expected delivery"
    axes.stairs(delivered, line.edges, baseline=None, color=style.INK, linewidth=1.1, label=label)
    axes.set_ylim(bottom=0)
    style.add_legend(axes)
    return figure


def demand_chart(line: Timeline) -> Figure | None:
    before, after = (line.total(line.results.demand, column) for column in ("base_mw", "mw"))
    if np.allclose(before, after):
        return None
    figure, axes = style.new_chart(line.label, "MW, day-ahead", height=2.8)
    axes.stairs(
        before, line.edges, baseline=None, color=style.FUELS[1], linestyle="--", linewidth=1.2, label="Before response"
    )
    axes.stairs(after, line.edges, baseline=None, color=style.RESPONSE, linewidth=1.6, label="After response")
    style.add_legend(axes)
    return figure


def cost_chart(line: Timeline) -> Figure | None:
    terms = line.results.cost_terms.groupby(["term", "stage"], sort=False).cost.sum().unstack(sort=False)
    terms = terms[terms.abs().max(axis=1) >= 0.005].sort_values("day_ahead")
    if terms.empty:
        return None
    figure, axes = style.new_chart("$", "", height=1.1 + 0.2 * len(terms) * (1 + len(terms.columns)) / 1.4)
    stages = [("day_ahead", "Expected day-ahead", style.DAY_AHEAD), ("real_time", "Realised", style.REAL_TIME)]
    thickness = 0.8 / len(terms.columns)
    for k, (stage, label, colour) in enumerate(stages[: len(terms.columns)]):
        bars = axes.barh(
            np.arange(len(terms)) + 0.4 - (k + 0.5) * thickness, terms[stage], thickness, color=colour, label=label
        )
        axes.bar_label(bars, [number(cost) for cost in terms[stage]], padding=3, fontsize=8)
    axes.set_yticks(range(len(terms)), [term_name(term) for term in terms.index])
    axes.use_sticky_edges = bool(terms.min().min() >= 0)
    axes.margins(x=0.1, y=0.02)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid(False, axis="y")
    style.add_legend(axes)
    return figure


def learning_charts(line: Timeline) -> Iterator[tuple[str, Figure]]:
    for title, curves in learning_curves(line.results.learning).items() if line.simulated else ():
        points = curves.rename_axis(index="x").melt(var_name="series", value_name="y", ignore_index=False).reset_index()
        figure, axes = draw_curves(
            {"kind": "lines", "x_label": "Day", "y_label": title.split(",")[0], "log": False}, points
        )
        style.add_legend(axes)
        yield f"Learning: {title}", figure


CHARTS = {
    "Dispatch": dispatch_chart,
    "Prices": price_chart,
    "Wind": wind_chart,
    "Demand response": demand_chart,
    "Costs": cost_chart,
}
