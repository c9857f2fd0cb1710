"""A case before it runs: its regions, absorbing layer, sources, monitors and ports, and the scheme of each surface."""
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

COLOURS = {"patches": "tab:green", "conservative": "darkorange", "no change of medium": "0.6", "not surveyed": "black",
           "source": "tab:red", "monitor": "tab:blue", "port": "tab:purple"}
CONDUCTORS = {"pec": "0.45", "pmc": "0.7"}
LAYER = {"facecolor": "none", "edgecolor": "0.65", "hatch": "///", "linewidth": 0}
MOST_MEDIA = 12
MOST_NAMES = 20
#: Of the grid's longer side.
ARROW_LENGTH = 0.07


def colours_of(regions: list[dict[str, str]]) -> dict[str, Any]:
    """By medium. The background is white, unless it conducts."""
    media = dict.fromkeys(region["medium"] for region in regions)
    palette = colormaps["Pastel1"].colors[1::-1] + colormaps["Pastel1"].colors[2:-1]
    return {medium: (float(CONDUCTORS[medium]),) * 3 if medium in CONDUCTORS else palette[(k - 1) % len(palette)] if k else (1, 1, 1)
            for k, medium in enumerate(media)}


def draw_marks(panel: Any, marks: list[dict[str, Any]], axes: list[int], size: float, has_names: bool) -> None:
    """They are projected onto the plane."""
    for mark in marks:
        (low, high), colour = np.array(mark["box"])[:, axes], COLOURS[mark["kind"]]
        if mark["is_drawn"]:
            panel.plot([low[0], high[0], high[0], low[0], low[0]], [low[1], low[1], high[1], high[1], low[1]],
                       "o" if np.all(low == high) else "-", color=colour, markersize=4, linewidth=1.2)
        arrow = np.array(mark["arrow"])[axes]
        if arrow.any():
            start = (low + high) / 2 - arrow * (high - low) / 2
            panel.annotate("", start + ARROW_LENGTH * size * arrow, start, arrowprops={"arrowstyle": "->", "color": colour},
                           annotation_clip=False)
        if has_names and len(marks) <= MOST_NAMES:
            panel.annotate(mark["name"], ((low[0] + high[0]) / 2, high[1]), (0, 3), textcoords="offset points", ha="center",
                           color=colour,
                           parse_math=False)


def draw_cut(panel: Any, sketch: dict[str, Any], plane: dict[str, Any], colours: dict[str, Any]) -> None:
    axes = [a for a in range(3) if a != plane["normal"]]
    (low, high), (inner_low, inner_high) = (np.array(sketch[name])[:, axes] for name in ("grid", "interior"))
    middles = low[0] + (np.arange(plane["columns"]) + 0.5) / plane["columns"] * (high[0] - low[0])
    regions = [row[np.searchsorted(row[:, 0], middles) - 1, 1].astype(int) for row in map(np.array, plane["rows"])]
    by_region = np.array([colours[region["medium"]] for region in sketch["regions"]], float)
    panel.imshow(by_region[np.array(regions)], origin="lower", extent=(low[0], high[0], low[1], high[1]), interpolation="nearest")
    for first, last in ((low, (inner_low[0], high[1])), (low, (high[0], inner_low[1])), ((inner_high[0], low[1]), high),
                        ((low[0], inner_high[1]), high)):
        panel.add_patch(Rectangle(first, last[0] - first[0], last[1] - first[1], **LAYER))
    for kind, points in plane["outlines"].items():
        panel.plot(*np.transpose(points), ".", color=COLOURS[kind], markersize=1.2)
    draw_marks(panel, sketch["marks"], axes, float(np.max(high - low)), plane is sketch["planes"][0])
    panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="xyz"[axes[0]], ylabel="xyz"[axes[1]],
              title=f"{'xyz'[plane['normal']]} = {plane['at']:.4g}" if sketch["dim"] == 3 else "")


def draw_sketch(figure: Any, sketch: dict[str, Any]) -> None:
    figure.set_size_inches((8, 5.5) if sketch["dim"] == 2 else (10, 8))
    figure.set_layout_engine("constrained")
    colours = colours_of(sketch["regions"])
    panels = figure.subplots(1, 2, width_ratios=(4, 1)) if sketch["dim"] == 2 else figure.subplots(2, 2).ravel()
    for panel, plane in zip(panels, sketch["planes"]):
        draw_cut(panel, sketch, plane, colours)
    kinds = {kind for plane in sketch["planes"] for kind in plane["outlines"]} | {mark["kind"] for mark in sketch["marks"]}
    entries = [Patch(facecolor=colour, edgecolor="0.5", label=medium) for medium, colour in list(colours.items())[:MOST_MEDIA]]
    entries += [Patch(**LAYER, label="absorbing layer")] * (sketch["grid"] != sketch["interior"])
    entries += [Line2D([], [], color=colour, label=kind) for kind, colour in COLOURS.items() if kind in kinds]
    panels[-1].axis("off")
    panels[-1].legend(handles=entries, loc="center", frameon=False)


def main() -> int:
    """For `cfmax check --plot`: from standard input into the file that the argument names."""
    figure, path = Figure(), Path(sys.argv[1])
    draw_sketch(figure, json.load(sys.stdin.buffer))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=110, format=path.suffix[1:] or "png")
    except (OSError, ValueError) as error:
        print(f"cfmax: {error}", file=sys.stderr)
        return 1
    return 0
