"""Plots of point sources. Each takes an axes and a table as `write_sources` stores it."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#666666"
AXIS_LABELS = {
    "distance": "Distance from the tower [m]",
    "stability": "Stability z/L",
    "wind_angle": "Angle between source and wind [°]",
}
_VARIED = {"lateral": "Spread: {}", "height": "Height: {}", "schmidt_number": "Schmidt number {}"}


def plot_observed_against_modelled(ax: "Axes", records: pd.DataFrame, unit: str = "") -> None:
    """From source_records.csv. The axes leave out wild outliers, and the legend counts them."""
    used = records.dropna(subset=["observed"])
    outlier = used["outlier"] > 0
    ends = [*np.quantile(used["observed"][~outlier], [0, 1]), *used["modelled"].agg(["min", "max"])]
    margin = 0.04 * (np.ptp(ends) or 1)
    limits = (min(ends) - margin, max(ends) + margin)
    hidden = int((~used["observed"].between(*limits)).sum())
    label = f"Outliers ({hidden:,} off the scale)" if hidden else "Outliers"
    for rows, colour, name in ((~outlier, BLUE, "Records"), (outlier, ORANGE, label)):
        x, y = used["modelled"][rows], used["observed"][rows]
        ax.scatter(x, y, s=6, color=colour, alpha=0.4, linewidths=0, label=name, rasterized=True)
    ax.plot(limits, limits, color=GREY, linewidth=1, label="1:1")
    ax.set(xlim=limits, ylim=limits)
    _label(ax, f"Modelled flux{_bracketed(unit)}", f"Observed flux{_bracketed(unit)}")
    ax.legend(loc="upper left", frameon=False, markerscale=2)


def plot_flux_by_direction(ax: "Axes", records: pd.DataFrame, unit: str = "") -> None:
    """From source_records.csv: mean fluxes in sectors of 5°, where a source shows as a bump."""
    used = records[records["outlier"] == 0]
    sectors = used.groupby(used["wind_dir"] % 360 // 5 * 5 + 2.5)
    means = sectors[["observed", "modelled", "background"]].mean().reindex(np.arange(2.5, 360, 5))
    ax.plot(means["observed"], "o", color=BLUE, markersize=3, label="Observed, without outliers")
    ax.plot(means["modelled"], color=ORANGE, label="Modelled")
    ax.plot(means["background"], "--", color=GREY, linewidth=1, label="Background")
    ax.set(xlim=(0, 360), xticks=range(0, 361, 90))
    _label(ax, "Wind direction [°]", f"Mean flux{_bracketed(unit)}")
    ax.legend(frameon=False)


def plot_rate_by(
    ax: "Axes", diagnostics: pd.DataFrame, sources: pd.DataFrame, name: str, by: str
) -> None:
    """One source's rate in bins of "distance", "stability" or "wind_angle", over its interval.

    The tables are source_diagnostics.csv and sources.csv; `name` is a value of the latter's `group`.
    """
    source = sources[sources["group"] == name].iloc[0]
    in_grams = np.isfinite(source["rate_g_day"]) and source["rate"] != 0
    scale = source["rate_g_day"] / source["rate"] if in_grams else 1
    bins = diagnostics[(diagnostics["name"] == name) & (diagnostics["by"] == by)]
    rate, low, high = (bins[column] * scale for column in ("rate", "rate_low", "rate_high"))
    ax.axhspan(source["rate_low"] * scale, source["rate_high"] * scale, color=BLUE, alpha=0.15, lw=0)
    ax.axhline(source["rate"] * scale, color=BLUE, linewidth=1)
    ax.vlines(bins["mean"], low, high, color=ORANGE)
    ax.plot(bins["mean"], rate, "o", color=ORANGE)
    # One ill-determined bin must not flatten the others.
    reach = scale * max(abs(source["rate_low"]), abs(source["rate_high"])) or 1
    bottom, top = ax.get_ylim()
    ax.set_ylim(max(min(bottom, 0), -2 * reach), min(max(1.1 * top, 0), 3 * reach))
    if by == "stability":
        ax.set_xscale("symlog", linthresh=0.01)
        ax.set_xticks([-1, -0.1, 0, 0.1, 1], ["−1", "−0.1", "0", "0.1", "1"])
    _label(ax, AXIS_LABELS[by], "Rate [g/day]" if in_grams else "Rate [flux unit × m²]")
    ax.set_title(name, parse_math=False)


def plot_sensitivity(ax: "Axes", sensitivity: pd.DataFrame, name: str) -> None:
    """From source_sensitivity.csv: how one source's rate moves with each assumption."""
    rows = sensitivity[sensitivity["name"] == name][::-1]
    labels = [_VARIED[kind].format(v) for kind, v in zip(rows["varied"], rows["value"], strict=True)]
    bars = ax.barh(labels, 100 * rows["change"], color=BLUE)
    ax.bar_label(bars, fmt="%+.0f", padding=3)
    ax.axvline(0, color=GREY, linewidth=1)
    ax.use_sticky_edges = False
    ax.margins(x=0.15)
    _label(ax, "Change of the rate [%]", "")
    ax.set_title(name, parse_math=False)


def plot_height_error(ax: "Axes", errors: pd.DataFrame) -> None:
    """From height_error.csv: the error of a rate that ignores height. White is under 10 %."""
    grid = errors.pivot(index="height_over_mast", columns="distance_over_mast")["relative_error"]
    levels = [-50, -25, -10, 10, 25, 50, 100]
    colours = ["#2166ac", "#67a9cf", "#d1e5f0", "white", "#fee0b6", "#fdb863", "#e08214", "#b35806"]
    mesh = grid.columns, grid.index, np.clip(100 * grid.to_numpy(), -100, 300)
    filled = ax.contourf(*mesh, levels=levels, colors=colours, extend="both")
    ax.contour(*mesh, levels=[-10, 10], colors="black", linewidths=0.8, linestyles="solid")
    ax.figure.colorbar(filled, ax=ax, label="Error of the rate [%]; white is under 10 %")
    ax.set_xscale("log")
    _label(ax, "Distance / mast height", "Source height / mast height")


def _bracketed(unit: str) -> str:
    return f" [{unit.strip('[]')}]" if unit else ""


def _label(ax: "Axes", x: str, y: str) -> None:
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
