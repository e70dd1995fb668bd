"""One look for every chart. Colours are from Okabe and Ito's palette, which suits colour-blind readers."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK = "#222222"
WIND, PV, STORAGE, RESPONSE, SHED = "#56B4E9", "#F0E442", "#CC79A7", "#009E73", "#D55E00"
DAY_AHEAD, REAL_TIME = "#0072B2", "#E69F00"
FUELS = ("#3d4451", "#7b8494", "#b4bbc7", "#8c6d4f", "#c4a484", "#dcdfe5")

_STYLE = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.xmargin": 0,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-7, 12),
    "font.size": 10,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "flexmarket",
    "text.parse_math": False,  # "$/MWh" and names from a case are text
    "text.usetex": False,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, in its own fonts
        yield


def new_chart(x_label: str, y_label: str, height: float = 3.3) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9.6, height), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure, axes


def add_legend(axes: Axes) -> None:
    """Above the chart, in as many columns as its labels leave room for."""
    longest = max(map(len, axes.get_legend_handles_labels()[1]), default=1)
    columns = max(1, 105 // (longest + 5))
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2, columnspacing=1.2, handlelength=1.4
    )


def as_svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]
