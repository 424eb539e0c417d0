"""The few kinds of plot that the reports use."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import TypeAlias

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Each line's name, and its y by x.
Lines: TypeAlias = Mapping[str, Mapping[float, float]]

PANELS_IN_A_ROW = 3


def bars(groups: Mapping[str, Mapping[str, float]], *, y_label: str) -> Figure:
    """A group of bars for each key, on a logarithmic scale."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = figure.subplots()
    names = list(dict.fromkeys(name for group in groups.values() for name in group))
    width = 0.8 / len(names)
    for index, name in enumerate(names):
        heights = [group.get(name, np.nan) for group in groups.values()]
        places = np.arange(len(groups)) - 0.4 + (index + 0.5) * width
        axes.bar(places, heights, width, label=name, color=_colour(index), log=True)
    axes.set_xticks(range(len(groups)), list(groups))
    _finish(axes, y_label)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def lines(
    panels: Mapping[str, Lines], *, x_label: str, y_label: str, log: Sequence[str] = ()
) -> Figure:
    """A panel for each key, all with the same lines. `log` names the logarithmic axes."""
    columns = min(len(panels), PANELS_IN_A_ROW)
    rows = ceil(len(panels) / columns)
    figure = Figure(figsize=(3.5 + 3.5 * columns, 3.6 * rows), layout="constrained")
    for place, (title, series) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(rows, columns, place)
        for index, (name, points) in enumerate(series.items()):
            axes.plot(list(points), list(points.values()), "o-", label=name, color=_colour(index))
        axes.set(title=title, xlabel=x_label, **{f"{axis}scale": "log" for axis in log})
        _finish(axes, y_label)
    legend = figure.axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside right upper", frameon=False)
    return figure


def _colour(index: int) -> tuple[float, float, float, float]:
    """Ten strong colours, then their pale partners."""
    return colormaps["tab20"](2 * index % 20 + index // 10)


def _finish(axes: Axes, y_label: str) -> None:
    axes.set(ylabel=y_label, axisbelow=True)
    axes.grid(axis="y", alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
