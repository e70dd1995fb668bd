"""The charts that an analysis asks for, from its table `charts`, and the curves of agents that learn."""

from collections.abc import Callable
from functools import partial
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from simulator.analysis.learning import learning_curves
from simulator.report import style
from simulator.results.results import Results

_COLOURS = (
    style.DAY_AHEAD,
    style.REAL_TIME,
    style.RESPONSE,
    style.SHED,
    style.STORAGE,
    style.WIND,
    style.INK,
    style.FUELS["oil"],
)
_MOST_BARS = 60


def analysis_charts(results: Results) -> dict[str, Callable[[], Figure | None]]:
    points, charts = results.tables["charts"], results.summary["report"]["charts"]
    return {chart["title"]: partial(_draw, chart, points[points.chart == chart["title"]]) for chart in charts}


def learning_charts(results: Results) -> dict[str, Callable[[], Figure | None]]:
    return {
        f"Learning: {title}": partial(
            _draw,
            {"kind": "lines", "x_label": "Day", "y_label": title.split(",")[0], "log": False},
            curves.rename_axis(index="x").melt(var_name="series", value_name="y", ignore_index=False).reset_index(),
        )
        for title, curves in learning_curves(results.learning).items()
    }


def _draw(chart: dict[str, Any], points: pd.DataFrame) -> Figure:
    draw = {"lines": _curves, "points": _curves, "intervals": _intervals}.get(chart["kind"], _bars)
    figure, axes = draw(chart, points)
    if points.series.any() and chart["kind"] != "intervals":
        style.add_legend(axes)
    return figure


def _curves(chart: dict[str, Any], points: pd.DataFrame) -> tuple[Figure, Axes]:
    figure, axes = style.new_chart(chart["x_label"], chart["y_label"], 3.3 + 0.2 * (points.series.nunique() // 6))
    for (name, own), (dashes, colour) in zip(
        points.groupby("series", sort=False), cycle(product(("-", "--", ":"), _COLOURS))
    ):
        x, is_alone = own.x.astype(float), len(own) == 1
        marker = "*" if is_alone else "o" * (chart["kind"] == "points")
        axes.plot(
            x,
            own.y,
            dashes * (not is_alone),
            color=colour,
            marker=marker,
            markersize=14 if is_alone else 4,
            label=style.short(name),
        )
    axes.margins(x=0.02)
    axes.set_yscale("log" if chart["log"] else "linear")
    if (points.x.astype(float) % 1 == 0).all():
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(style.THOUSANDS)
    if chart["log"]:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    return figure, axes


def _intervals(chart: dict[str, Any], points: pd.DataFrame) -> tuple[Figure, Axes]:
    """The series are mean, low and high."""
    labels = list(dict.fromkeys(points.x))[:_MOST_BARS]
    ends = points.pivot_table(index="x", columns="series", values="y").reindex(
        index=labels, columns=["mean", "low", "high"]
    )
    figure, axes = style.new_chart(chart["y_label"], chart["x_label"], 1.0 + 0.25 * len(labels))
    axes.hlines(range(len(labels)), ends.low, ends.high, color=style.DAY_AHEAD, linewidth=2)
    axes.plot(ends["mean"], range(len(labels)), "o", color=style.DAY_AHEAD)
    axes.set_yticks(range(len(labels)), [style.short(label) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.margins(x=0.03)
    return figure, axes


def _bars(chart: dict[str, Any], points: pd.DataFrame) -> tuple[Figure, Axes]:
    labels, series = list(dict.fromkeys(points.x))[:_MOST_BARS], list(dict.fromkeys(points.series))
    abreast = 1 if chart["kind"] == "stacked" else len(series)
    figure, axes = style.new_chart(chart["y_label"], chart["x_label"], 1.2 + len(labels) * (0.12 + 0.08 * abreast))
    ends = np.zeros((2, len(labels)))  # of the stacks below and above zero
    for k, (name, colour) in enumerate(zip(series, cycle((*_COLOURS, style.PV, style.GREY, style.PALE)))):
        values = points[points.series == name].set_index("x").y.reindex(labels).fillna(0.0).to_numpy()
        side, rows = (values >= 0).astype(int), np.arange(len(labels))
        offset = 0.8 * ((k % abreast + 0.5) / abreast - 0.5)
        axes.barh(rows + offset, values, 0.8 / abreast, left=ends[side, rows], color=colour, label=style.short(name))
        ends[side, rows] += values * (chart["kind"] == "stacked")
    axes.set_yticks(range(len(labels)), [style.short(label) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.use_sticky_edges = bool(points.y.min() >= 0)
    axes.margins(x=0.02)
    axes.grid(False, axis="y")
    return figure, axes
