"""The paper's main charts, redrawn from our solution."""

import pandas as pd
from matplotlib.figure import Figure

from abm.papers.drawing import COLOURS, GREY, add_legend, panels
from abm.papers.sun.analysis import PRICES

CHANGE = "Change from period 1 (log points)"
PERIOD = "Period (30 years each)"
LAST_PERIOD = 12


def _named(column: str) -> str:
    return column.replace("_", " ").capitalize()


def prices(path: pd.DataFrame, long_run: pd.Series) -> Figure:
    """Draw both prices on their way to the long run."""
    figure, grid = panels("Prices as the population ages (news in period 2, shocks in 3)", 1, 2)
    for axes, price in zip(grid, PRICES, strict=True):
        axes.plot(path.loc[:LAST_PERIOD, price], marker="o", label="Transition")
        axes.axhline(long_run[price], color=GREY, linestyle="--", label="Long run")
        axes.set(title=_named(price), xlabel=PERIOD, ylabel=CHANGE)
    add_legend(figure)
    return figure


def generations(path: pd.DataFrame) -> Figure:
    """Draw what a worker and a retiree have in each period."""
    figure, grid = panels("Workers and retirees, per head", 2, 2)
    shown = path.loc[:LAST_PERIOD]
    for axes, measure in zip(grid, ("consumption", "house", "land", "utility"), strict=True):
        axes.plot(shown[f"worker_{measure}"], marker="o", label="Workers")
        axes.plot(shown[f"retiree_{measure}"], marker="s", label="Retirees")
        axes.set(title=_named(measure), xlabel=PERIOD, ylabel=CHANGE)
    grid[-1].plot(shown["worker_utility_with_work"], ":", label="Workers, counting their work")
    grid[-1].set_ylabel("Change from period 1 (utility x 100)")
    add_legend(figure)
    return figure


def balance(lines: pd.DataFrame, survival: float, fall: float) -> Figure:
    """Draw the balance lines, with the experiment's own survival rate and fall in the workforce."""
    figure, (axes,) = panels("Balance lines: a price falls above its line and rises below it")
    for price, marker in zip(PRICES, "os", strict=True):
        axes.plot(lines[price], marker=marker, label=f"{_named(price)} unchanged")
    axes.plot(survival, fall, "*", color="black", markersize=11, label="This experiment")
    axes.set(xlabel="Final survival rate (share)", ylabel="Fall in the workforce (log points)")
    add_legend(figure)
    return figure


def robustness(effects: pd.DataFrame) -> Figure:
    """Draw Appendix D."""
    figure, grid = panels("Longevity's long-run effect, with one parameter raised by a tenth", 1, 2)
    figure.set_figheight(5.5)
    for axes, price in zip(grid, PRICES, strict=True):
        axes.barh(effects.index.map(_named), effects[price], color=COLOURS[0])
        axes.axvline(effects.loc["none", price], color=GREY, linestyle="--")
        axes.set(title=_named(price), xlabel="Change in price (log points)")
        axes.invert_yaxis()
    grid[1].tick_params(labelleft=False)
    return figure
