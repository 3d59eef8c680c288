"""Charts of the tables and of the welfare comparison."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm.papers.coleman.cases import RETIREMENTS, TABLES, TITLES
from abm.papers.drawing import COLOURS, GREY, add_legend, panels
from abm.papers.paper import read_published

_SHOWN = {
    "price_small": ("Price of a small house", "Thousands of dollars", 1000),
    "price_large": ("Price of a large house", "Thousands of dollars", 1000),
    "total_houses": ("All dwellings", "Dwellings", 1),
    "pct_cohort0_owning": ("Owners, aged 25-34", "Percent of households", 1),
    "pct_cohorts01_large": ("In a large house, aged 25-44", "Percent of households", 1),
    "pct_cohort3_large": ("In a large house, retired", "Percent of households", 1),
}


def table(name: str, sections: Mapping[int, pd.DataFrame]) -> Figure:
    """Draw our sections, each with a row per length of retirement, beside the published ones."""
    published = read_published("coleman").set_index(["table", "section", "statistic"]).sort_index()
    title = f"Table {name}, {TITLES[name]}: ours (lines) and published (markers)"
    figure, grid = panels(title, 2, 3)
    for axes, (statistic, (heading, unit, scale)) in zip(grid, _SHOWN.items(), strict=True):
        for (number, ours), colour, marker in zip(sections.items(), COLOURS, "os^", strict=False):
            style: dict[str, Any] = {"color": colour, "marker": marker, "fillstyle": "none"}
            theirs = published.loc[name, number, statistic]
            axes.plot(ours[statistic] / scale, color=colour)
            axes.plot(theirs["retirement_years"], theirs["value"] / scale, linestyle="", **style)
            axes.plot([], label=TABLES[name][number - 1].label, **style)
        axes.set(title=heading, xlabel="Retirement (years)", ylabel=unit, xticks=RETIREMENTS)
    add_legend(figure)
    return figure


def welfare(gains: Mapping[str, pd.DataFrame]) -> Figure:
    """Draw each table's gains, given by income (rows) and length of retirement (columns)."""
    figure, grid = panels("The gain from saving for a longer retirement oneself", 1, len(gains))
    for axes, (name, by_income) in zip(grid, gains.items(), strict=True):
        for years, gain in by_income.items():
            axes.plot(gain.index / 1000, gain, ".", markersize=2.5, label=f"{years} years retired")
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set(
            title=f"Table {name}: {TITLES[name]}",
            xlabel="Annual income at 25-34 (thousands of dollars)",
            ylabel="Gain (percent of lifetime consumption)",
        )
    add_legend(figure, marker_scale=4)
    return figure
