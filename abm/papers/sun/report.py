"""Match our solution to each figure that the paper prints or states."""

import math
from collections.abc import Sequence

import pandas as pd

from abm.papers.paper import Findings, Key, Paper
from abm.papers.sun import charts
from abm.papers.sun.analysis import balance_lines, long_run_effects, sensitivity, transition
from abm.papers.sun.model import steady_state
from abm.papers.sun.parameters import PERIOD_YEARS, TABLE_2_SYMBOLS, Parameters
from abm.progress import Progress

SETTLED = 0.05
"""A price has settled once it stays this close to the long run, as a share of its widest gap."""

NOTES = (
    "Nothing is fitted. Table 2 and section 3.1 are inputs, shown as used. The paper's 'percent' "
    "means log points, 100 times a difference in logs.",
    "Appendix C has misprints (C10, C21, C25, C27-C29), and equations 12, 13 and 17 charge the "
    "adjustment cost twice. We solve the model of section 2, charging it once.",
    "Mismatch: the paper has workers consuming more throughout periods 2-4; here they do so only "
    "in period 3. They gain utility from period 3, lastingly only if their work is not counted. "
    "Retirees gain in period 2, when they sell at the higher prices, and lose afterwards.",
    "Mismatch: retirees' total income rises by 1.75% in the long run. The stated bound of 1% holds "
    "for pensions alone (0.74%). Appendix D's figure of 2 is also a bound.",
)


def _inputs(given: Parameters) -> dict[Key, float]:
    before, after = given.survival_before, given.survival_after
    symbols = TABLE_2_SYMBOLS.items()
    return {
        **{("Table 2", symbol, "parameter"): getattr(given, name) for name, symbol in symbols},
        ("Section 3.1", "workforce_growth", "period 3"): given.workforce_growth,
        ("Section 3.1", "survival", "periods 1-2"): before,
        ("Section 3.1", "survival", "from period 3"): after,
        ("Section 3.1", "period_length", "parameter"): PERIOD_YEARS,
        ("Section 3.1", "life_span", "longevity"): 100 * (after - before) / (1 + before),
        ("Section 6.1", "retiree_population", "longevity"): 100 * (after / before - 1),
    }


def _turning_points(path: pd.DataFrame, long_run: pd.Series) -> dict[Key, float]:
    house, land = path["house_price"], path["land_price"]
    after_peak = house.loc[house.idxmax() :]
    undershoots = after_peak.min() < long_run["house_price"] - 1e-6
    gap = (land - long_run["land_price"]).abs()
    widest_ahead = gap[::-1].cummax()
    periods = {
        "land_price_peak": land.idxmax(),
        "house_price_peak": house.idxmax(),
        "land_price_settles": widest_ahead.index[widest_ahead <= SETTLED * gap.max()].min(),
        "house_price_undershoot": after_peak.idxmin() if undershoots else math.nan,
    }
    trough = path["retiree_consumption"].idxmin()
    return {
        **{("Section 6.2", name, "transition"): period for name, period in periods.items()},
        ("Section 6.2", "land_price", "period 2 to 3"): land[3] - land[2],
        ("Section 6.1", "retiree_consumption_trough", "transition"): trough,
    }


def _retiree_income_change(given: Parameters) -> float:
    """Retirees spend their whole income, a fixed share of it on goods."""
    ratios = steady_state(given, final=True) / steady_state(given)
    per_worker = ratios["retirees"] * ratios["retiree_consumption"] / ratios["workers"]
    return 100 * (per_worker - 1)


def _reproduce(given: Parameters, wanted: Sequence[str], progress: Progress) -> Findings:
    progress("Steady states", "")
    effects, lines = long_run_effects(given), balance_lines(given)
    figures = _inputs(given)
    figures |= {("Table 4", *key): effect for key, effect in effects.stack().items()}
    figures["Section 6.1", "retiree_total_income", "long run"] = _retiree_income_change(given)
    fall = -100 * given.workforce_growth * given.growth_periods
    tables = {"long_run": effects.reset_index(names="price"), "balance_lines": lines.reset_index()}
    drawn = {"balance_lines": charts.balance(lines, given.survival_after, fall)}

    if {"Section 6.1", "Section 6.2"} & set(wanted):
        progress("Transition", "")
        path = transition(given)
        figures |= _turning_points(path, effects["overall"])
        tables["transition"] = path.reset_index()
        drawn["prices"] = charts.prices(path, effects["overall"])
        drawn["generations"] = charts.generations(path)
    if "Appendix D" in wanted:
        progress("Sensitivity", "")
        varied = sensitivity(given)
        shifts = varied["land_price"] - varied.loc["none", "land_price"]
        key = ("Appendix D", "land_price_sensitivity", "each parameter up 10 percent")
        figures[key] = shifts.abs().max()
        tables["sensitivity"] = varied.reset_index()
        drawn["sensitivity"] = charts.robustness(varied)
    return Findings(figures=figures, notes=NOTES, tables=tables, charts=drawn)


PAPER = Paper(
    citation="Sun, Chand and Sharpe (2018), Effect of aging on housing prices",
    parameters=Parameters,
    keys=("source", "quantity", "case"),
    reproduce=_reproduce,
)
