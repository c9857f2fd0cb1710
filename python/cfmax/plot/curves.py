"""Pictures of monitor tables, convergence and strong scaling."""
import json
from typing import Any, Callable, Dict, List

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .gallery import Gallery, Table, panels, read_table
from .optics import orders, pattern, some_frequencies


def logarithmic(axis: Any, ticks: Any = None) -> None:
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    if ticks is None:
        axis.set_major_locator(LogLocator(numticks=12))
    else:
        axis.set_ticks(ticks)
    axis.set_major_formatter("{x:g}")
    low, high = axis.get_data_interval()
    axis.set_minor_formatter("{x:g}" if ticks is None and high < 10 * low else NullFormatter())


def lines(table: Table) -> Figure:
    """Each column against the first."""
    first, *others = table
    figure, axes = panels(len(others), 1, 7, 3.5 if len(others) == 1 else 2.2)
    for panel, name in zip(axes, others):
        panel.plot(table[first], table[name], ".-" if len(table[first]) < 100 else "-", linewidth=1)
        panel.set(xlabel=first, ylabel=name)
        panel.grid(alpha=0.3)
    return figure


def resonances(table: Table) -> Figure:
    figure, axes = panels(2, 1, 7, 2.4)
    for panel, name in zip(axes, ("amplitude", "q")):
        panel.plot(table["frequency"], table[name], "o")
        panel.set(xlabel="frequency", ylabel=name)
        panel.grid(alpha=0.3)
        if len(table[name]):
            logarithmic(panel.yaxis)
    return figure


def far_field(table: Table) -> Figure:
    """In 3-D, the cuts through the x-z and the y-z plane."""
    cuts: List[Any] = [None] if "theta" not in table else [0, 90]
    figure, axes = panels(1, len(cuts), 6, 3.8)
    for panel, cut in zip(axes, cuts):
        angle = "phi" if cut is None else "theta"
        for frequency in some_frequencies(table):
            rows = (table["frequency"] == frequency) & (cut is None or table["phi"] == cut)
            panel.plot(table[angle][rows], 10 * np.log10(table["rcs"][rows] + 1e-300), label=f"{frequency:.4g}")
        panel.set(xlabel=f"{angle} (degrees)" + ("" if cut is None else f" at phi = {cut}"),
                  ylabel="radar cross-section (dB)")
        panel.legend(title="frequency")
        panel.grid(alpha=0.3)
    return figure


def draw_monitors(gallery: Gallery) -> None:
    by_last_column: Dict[str, Callable[[Table], Figure]] = {
        "amplitude": resonances, "rcs": far_field, "directivity": pattern, "backward": orders}
    for path in sorted(gallery.folder.glob("*.csv")):
        table = read_table(path)
        if len(table) > 1 and next(iter(table)) in ("t", "frequency"):
            figure = by_last_column.get(list(table)[-1], lines)(table)
            figure.suptitle(path.stem)
            gallery.save(figure, path.stem)


def draw_convergence(gallery: Gallery) -> None:
    path = gallery.folder / "convergence.csv"
    table = read_table(path) if path.exists() else {}
    if not len(table.get("cells", [])):
        return
    cells = table.pop("cells")
    figure, (panel,) = panels(1, 1, 6, 4.5)
    for name, errors in table.items():
        if np.any(errors > 0):
            panel.plot(cells, errors, "o-", label=name)
    for order, style in ((2, ":"), (4, "--")):
        panel.plot(cells, 2 * table["field_max"][0] * (cells[0] / cells) ** order, "k" + style, label=f"order {order}")
    logarithmic(panel.xaxis, cells)
    logarithmic(panel.yaxis)
    panel.set(xlabel="cells along x", ylabel="error", title="convergence")
    panel.grid(alpha=0.3)
    panel.legend()
    gallery.save(figure, "convergence")


def draw_scaling(galleries: List[Gallery]) -> None:
    """For runs of one case on different numbers of ranks: a table, and a picture in the first folder."""
    paths = [gallery.folder / "summary.json" for gallery in galleries]
    runs = [json.loads(path.read_text(encoding="utf-8")) for path in paths if path.exists()]
    runs = sorted((run for run in runs if run["cell_steps_per_second"] > 0), key=lambda run: int(run["ranks"]))
    if len({run["ranks"] for run in runs}) < 2 or len({str((run["cells"], run["steps"])) for run in runs}) > 1:
        return
    ranks = np.array([run["ranks"] for run in runs])
    seconds = np.array([run["seconds"]["stepping"] for run in runs])
    speed_up = seconds[0] / seconds
    ideal = ranks / ranks[0]
    print(f"{'ranks':>8}{'seconds':>12}{'speed-up':>12}{'efficiency':>12}")
    for row in zip(ranks, seconds, speed_up, speed_up / ideal):
        print("{:8}{:12.3f}{:12.2f}{:12.2f}".format(*row))
    figure, axes = panels(1, 3, 3.6, 3.2)
    columns = (("stepping time (s)", seconds, seconds[0] / ideal), ("speed-up", speed_up, ideal),
               ("efficiency", speed_up / ideal, ideal / ideal))
    for panel, (label, measured, best) in zip(axes, columns):
        panel.plot(ranks, measured, "o-", label="measured")
        panel.plot(ranks, best, "k--", label="ideal")
        logarithmic(panel.xaxis, ranks)
        if label == "efficiency":
            panel.set_ylim(bottom=0)
        else:
            logarithmic(panel.yaxis)
        panel.set(xlabel="ranks", ylabel=label)
        panel.legend()
    figure.suptitle("strong scaling")
    galleries[0].save(figure, "scaling")
