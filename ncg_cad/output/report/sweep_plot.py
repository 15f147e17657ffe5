"""A sweep's results against its first key, with a line for each value of the second."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from .plots import label_axes, subplot_grid
from .style import plot_style


@plot_style()
def sweep_figure(keys: Sequence[str], rows: Sequence[dict[str, Any]], columns: Sequence[str]) -> Figure:
    figure, every = subplot_grid((len(columns) + 2) // 3, min(len(columns), 3), 3.2)
    numeric = all(isinstance(row[keys[0]], int | float) for row in rows)
    names = list(dict.fromkeys(str(row[keys[0]]) for row in rows))
    lines: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        lines.setdefault(str(row[keys[-1]]) if keys[1:] else "", []).append(row)
    for axes, column in zip(every, columns, strict=False):
        for name, line in lines.items():
            x = [row[keys[0]] if numeric else names.index(str(row[keys[0]])) for row in line]
            axes.plot(
                x, [round(row.get(column, float("nan")), 9) for row in line], ".-", label=name[:30].replace("$", r"\$")
            )
        if not numeric:
            axes.set_xticks(range(len(names)), [name[:20] for name in names], parse_math=False)
        label_axes(axes, column, keys[0])
    if keys[1:] and len(lines) <= 12:
        every[0].legend(title=keys[1].replace("$", r"\$"), frameon=False, fontsize=8, title_fontsize=8)
    for spare in every[len(columns) :]:
        spare.set_visible(False)
    return figure
