"""The plot of a sweep: its results against the first key, with a line for each value of the second."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from .plots import label_axes, subplot_grid
from .style import plot_style


@plot_style()
def sweep_figure(keys: Sequence[str], rows: Sequence[dict[str, Any]], columns: Sequence[str]) -> Figure:
    """Return a figure with one plot for each of the `columns`, against the first of the one or two varied `keys`.

    Each row is one point of the sweep. A row that lacks a column leaves a gap in its line.
    """
    figure, all_axes = subplot_grid((len(columns) + 2) // 3, min(len(columns), 3), 3.2)
    is_numeric = all(isinstance(row[keys[0]], int | float) for row in rows)
    categories = list(dict.fromkeys(str(row[keys[0]]) for row in rows))  # the ticks, if the values are not numbers
    rows_by_line: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        rows_by_line.setdefault(str(row[keys[-1]]) if keys[1:] else "", []).append(row)
    for axes, column in zip(all_axes, columns, strict=False):
        for label, line_rows in rows_by_line.items():
            x = [row[keys[0]] if is_numeric else categories.index(str(row[keys[0]])) for row in line_rows]
            # A dollar sign is escaped, or Matplotlib would read the label as mathematics.
            axes.plot(
                x,
                [round(row.get(column, float("nan")), 9) for row in line_rows],
                ".-",
                label=label[:30].replace("$", r"\$"),
            )
        if not is_numeric:
            axes.set_xticks(range(len(categories)), [category[:20] for category in categories], parse_math=False)
        label_axes(axes, column, keys[0])
    if keys[1:] and len(rows_by_line) <= 12:
        all_axes[0].legend(title=keys[1].replace("$", r"\$"), frameon=False, fontsize=8, title_fontsize=8)
    for unused_axes in all_axes[len(columns) :]:
        unused_axes.set_visible(False)
    return figure
