"""Charts of the counts of moves, and of what the published probits predict."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.arrays import Floats
from abm.papers.drawing import COLOURS, add_legend, panels
from abm.papers.feinstein.counts import LAST_CELL
from abm.papers.feinstein.parameters import Parameters
from abm.papers.feinstein.probits import Probit, standard_chance

AGE = "Age of the household's head (years)"


def moves(observed: Floats, lines: Mapping[str, Floats]) -> Figure:
    """Draw the paper's households by number of moves, and other counts beside them."""
    figure, (axes,) = panels("Households by number of moves (Table 2.9)")
    cells = np.arange(LAST_CELL + 1)
    axes.bar(cells, 100 * observed / observed.sum(), color="#BBBBBB", label="The paper's sample")
    for (label, counts), marker in zip(lines.items(), "os", strict=False):
        axes.plot(cells, 100 * counts / counts.sum(), marker=marker, label=label)
    axes.set_xticks(cells, [*map(str, cells[:-1]), f"{LAST_CELL}+"])
    axes.set(xlabel="Number of moves", ylabel="Percent of households")
    add_legend(figure)
    return figure


def by_age(ours: pd.Series, published: pd.Series, title: str) -> Figure:
    """Draw two sets of yearly rates of moving, each indexed by age."""
    figure, (axes,) = panels(title)
    axes.plot(ours, label="Ours")
    axes.plot(published, "o", fillstyle="none", label="Published (Table 2.19)")
    axes.set(xlabel=AGE, ylabel="Percent who move in a year", ylim=(0, None))
    add_legend(figure)
    return figure


def predictions(probits: Mapping[tuple[str, str], Probit], given: Parameters) -> Figure:
    """Draw the paper's Figures 2.2-2.4."""
    title = f"Predictions for a household with ${given.wealth:,.0f} and ${given.income:,.0f} a year"
    figure, grid = panels(title.replace("$", r"\$"), 2, 3)
    ages = np.arange(55, 91)
    for axes, table in zip(grid, ("2.13", "2.14", "2.15", "2.16", "2.17", "2.18"), strict=True):
        for tenure, colour, style in zip(("owners", "renters"), COLOURS, ("-", "--"), strict=False):
            if probit := probits.get((table, tenure)):
                percent = 100 * standard_chance(probit, ages, given.wealth, given.income)
                axes.plot(ages, percent, style, color=colour, label=tenure.capitalize())
                axes.set_title(f"Table {table}: {probit.outcome}")
        unit = (
            "Percent a year" if probits[table, "owners"].outcome == "moves" else "Percent of movers"
        )
        axes.set(xlabel=AGE, ylabel=unit, ylim=(0, None))
    add_legend(figure)
    return figure
