"""A run against its steady states, or a reform against its baseline.

Both are summarised in one way. Each measure has a *track*: its value in the opening and final
steady states, along the continuum's path, and among the simulated households. The track of a
reform is its difference from the baseline's.
"""

import html
import textwrap
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.economy.ages import ENTRY_AGE, LIFE
from abm.errors import InputError
from abm.results.findings import relative
from abm.results.result import Result
from abm.results.welfare import welfare, why_no_welfare

AGE_BANDS = ((25, 34), (35, 49), (50, 64), (65, 99))
SETTLED = 0.1
"""A path has settled once it stays within this share of its widest gap from the final state."""
NEGLIGIBLE = 0.002
"""A change below this share of a measure's level is within the solver's accuracy."""

_HEADINGS = {
    "opening": "Opening",
    "final": "Final",
    "path_end": "Path",
    "households_end": "Simulated",
    "mean_gap": "Mean gap",
    "sampling_error": "Sampling error",
    "peak": "Peak",
    "peak_year": "Peak year",
    "trough": "Trough",
    "trough_year": "Trough year",
    "overshoot": "Overshoot",
    "years_to_settle": "Years to settle",
}
_WHOLE_NUMBERS = ["peak_year", "trough_year", "years_to_settle"]


class Tracks(NamedTuple):
    """A column for each measure."""

    steady: pd.DataFrame  # by state
    path: pd.DataFrame  # by year
    households: pd.DataFrame  # by year


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `abm.compare` returns. docs/figures.md describes the columns."""

    baseline: Result
    reform: Result | None
    """None when the baseline is compared with its own steady states."""
    table: pd.DataFrame
    """A row for each measure. With a reform, it describes the reform less the baseline."""
    by_year: pd.DataFrame
    """A row for each measure and year, on the `path` and among the `households`."""
    welfare: pd.DataFrame | None
    """Consumption equivalents by cohort and earnings state, where they can be had."""
    notes: tuple[str, ...]
    """What to know before trusting the comparison."""

    @property
    def title(self) -> str:
        if self.reform is None:
            return f"{self.baseline.scenario.title}: households, path and steady states"
        return f"{self.reform.scenario.title} (reform) against {self.baseline.scenario.title}"

    def findings(self) -> list[str]:
        """Return the main results as plain sentences."""
        return _run_findings(self) if self.reform is None else _reform_findings(self)

    def __repr__(self) -> str:
        lines = [self.title, *(f"  {line}" for line in (*self.findings(), *self.notes))]
        return "\n".join([*lines, "", printed_table(self)])

    def _repr_html_(self) -> str:
        lines = (*self.findings(), *self.notes)
        items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
        body = f"<strong>{html.escape(self.title)}</strong><ul>{items}</ul>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}{readable(self).to_html()}</div>'


def compare_runs(baseline: Result, reform: Result | None = None) -> Comparison:
    shown = tracks(baseline)
    levels, equivalents, notes = shown.path.abs().mean(), None, []
    if reform is not None:
        shown = _difference(shown, tracks(reform))
        notes = _cautions(baseline, reform)
        equivalents = None if why_no_welfare(baseline, reform) else welfare(baseline, reform)
    rows = [_summary(shown, name, NEGLIGIBLE * levels[name]) for name in shown.path]
    table = pd.DataFrame(rows).astype(dict.fromkeys(_WHOLE_NUMBERS, "Int64"))
    yearly = pd.DataFrame({"path": shown.path.unstack(), "households": shown.households.unstack()})
    by_year = yearly.rename_axis(["measure", "year"]).reset_index()
    return Comparison(baseline, reform, table, by_year, equivalents, tuple(notes))


def tracks(result: Result) -> Tracks:
    prices = [f"price_{name}" for name in ("index", *result.scenario.dwellings)]

    def measures(market: pd.DataFrame, cohorts: pd.DataFrame, key: str) -> pd.DataFrame:
        market = market.set_index(key)
        table = market[[*prices, "rent", "ownership"]].copy()
        households = cohorts["households"].to_numpy().reshape(-1, LIFE)
        owners = households * cohorts["ownership"].to_numpy().reshape(-1, LIFE)
        for youngest, oldest in AGE_BANDS:
            band = slice(youngest - ENTRY_AGE, oldest - ENTRY_AGE + 1)
            with np.errstate(invalid="ignore"):  # a tiny run may have nobody of these ages
                rate = owners[:, band].sum(axis=1) / households[:, band].sum(axis=1)
            table[f"ownership_{youngest}_{oldest}"] = rate
        return table.join(market[["mortgage_debt", "payroll_tax"]])

    return Tracks(
        measures(result.steady, result.steady_cohorts, "state"),
        measures(result.equilibrium, result.equilibrium_cohorts, "year"),
        measures(result.series, result.cohorts, "year"),
    )


def _difference(baseline: Tracks, reform: Tracks) -> Tracks:
    pairs = [new.align(old, join="inner") for old, new in zip(baseline, reform, strict=True)]
    difference = Tracks._make(new - old for new, old in pairs)
    if difference.path.empty:
        spans = [f"{run.path.index[0]}-{run.path.index[-1]}" for run in (baseline, reform)]
        raise InputError(f"The runs have no year in common: they cover {' and '.join(spans)}.")
    return difference


def _summary(shown: Tracks, name: str, negligible: float) -> dict[str, Any]:
    path, households = shown.path[name], shown.households[name]
    opening, final = shown.steady[name]
    moves = path.max() - path.min() > negligible
    above, below = path.max() - max(opening, final), min(opening, final) - path.min()
    beyond = above if above >= below else -below
    gap = (path - final).abs()
    unsettled = np.flatnonzero(gap > max(SETTLED * gap.max(), negligible))
    waited = unsettled[-1] + 1 if len(unsettled) else 0
    return {
        "measure": name,
        "opening": opening,
        "final": final,
        "path_end": path.iloc[-1],
        "households_end": households.iloc[-1],
        "mean_gap": (households - path).mean(),
        "sampling_error": (households - path).std(ddof=0),
        "peak": path.max(),
        "peak_year": path.idxmax() if moves else None,
        "trough": path.min(),
        "trough_year": path.idxmin() if moves else None,
        "overshoot": beyond if max(above, below) > negligible else 0.0,
        "years_to_settle": waited if waited < len(path) else None,
    }


def _cautions(baseline: Result, reform: Result) -> list[str]:
    notes = []
    shared = ["rent", "ownership", "mortgage_debt", "savings", "payroll_tax", "pension"]
    openings = [run.steady[shared].iloc[0] for run in (baseline, reform)]
    if baseline.scenario.solver.asset_points != reform.scenario.solver.asset_points:
        notes.append(
            "The runs differ in solver.asset_points (is one a draft?), so part of each difference"
            " is numerical."
        )
    if not np.allclose(openings[0], openings[1], rtol=1e-3, atol=1e-6):
        notes.append(
            "The runs open from different steady states. A setting given as one number has always"
            " held, so the opening stock absorbs it and it shows no effect on prices. To study a"
            " change, give a table by year, such as {2029 = old, 2030 = new}."
        )
    lives = baseline.series.merge(reform.series, on="year", suffixes=("", "_reform"))
    if reason := why_no_welfare(baseline, reform):
        notes.append(f"Welfare is left out, because {reason}.")
    elif not np.allclose(lives["life_expectancy"], lives["life_expectancy_reform"], atol=0.005):
        notes.append(
            "Mortality differs between the runs, so welfare includes the value of a longer or"
            " shorter life, which the model is not calibrated to measure."
        )
    return notes


def _run_findings(comparison: Comparison) -> list[str]:
    table, years = comparison.table.set_index("measure"), comparison.baseline.series["year"]
    price, ownership = table.loc["price_index"], table.loc["ownership"]
    long_run = relative(price.final, price.opening)
    lines = [f"Steady states alone put long-run prices {long_run} opening prices."]
    bounds = {"peak": max(price.opening, price.final), "trough": min(price.opening, price.final)}
    for kind, side, sign in [("peak", "higher", 1), ("trough", "lower", -1)]:
        if price.overshoot and sign * (price[kind] - bounds[kind]) > NEGLIGIBLE * bounds[kind]:
            beyond = relative(price[kind], bounds[kind])
            lines.append(
                f"They miss the {kind}{_when(price, kind)}, {beyond} the {side} of the two."
            )
    if not price.overshoot:
        lines.append("Prices never leave the range between the two.")
    if pd.isna(price.years_to_settle):
        lines.append(f"Prices have not settled by {years.iloc[-1]}, the last year reported.")
    elif price.years_to_settle:
        lines.append(f"Prices take {price.years_to_settle:.0f} years to settle.")
    lines.append(
        f"With {comparison.baseline.summary['households']:,} households, sampling error is"
        f" {100 * price.sampling_error:.2f}% of the opening price and"
        f" {100 * ownership.sampling_error:.2f} points of ownership. Their ownership is on average"
        f" {100 * ownership.mean_gap:+z.2f} points from the path's."
    )
    return lines


def _reform_findings(comparison: Comparison) -> list[str]:
    table, lines = comparison.table.set_index("measure"), []
    for name, subject in [
        ("price_index", "the price index"),
        ("ownership", "ownership"),
        ("ownership_25_34", "ownership at ages 25-34"),
    ]:
        row = table.loc[name]
        kind = "peak" if abs(row.peak) >= abs(row.trough) else "trough"
        if max(abs(row[kind]), abs(row.final)) < 0.0005:
            lines.append(f"The reform leaves {subject} unchanged.")
            continue
        lines.append(
            f"The reform moves {subject} by up to {100 * row[kind]:+.1f} points{_when(row, kind)},"
            f" and by {100 * row.final:+.1f} in the final steady state."
        )
    if comparison.welfare is not None:
        lines.append(_welfare_finding(welfare_by_cohort(comparison.welfare)))
    return lines


def _when(row: pd.Series, kind: str) -> str:
    return "" if pd.isna(year := row[f"{kind}_year"]) else f" in {year:.0f}"


def welfare_by_cohort(equivalents: pd.DataFrame) -> pd.Series:
    """Average the consumption equivalents over each cohort's earnings states."""
    weighted = equivalents["share"] * equivalents["consumption_equivalent_pct"]
    cohort = equivalents["birth_year"]
    return weighted.groupby(cohort).sum() / equivalents["share"].groupby(cohort).sum()


def _welfare_finding(gains: pd.Series) -> str:
    if gains.abs().max() < 0.005:
        return "No cohort's welfare changes."
    return (
        f"As a share of remaining lifetime consumption, welfare changes by {gains.max():+.2f}% for"
        f" those born in {gains.idxmax()}, who fare best, and by {gains.min():+.2f}% for those born"
        f" in {gains.idxmin()}, who fare worst."
    )


def readable(comparison: Comparison) -> pd.DataFrame:
    """Return the table as text, with shares and the index out of 100."""
    sign, rows = "" if comparison.reform is None else "+", {}
    for row in comparison.table.to_dict("records"):
        label, scale, digits = _presentation(row["measure"])
        cells = {
            name: "-" if pd.isna(row[name]) else f"{scale * row[name]:{sign}z.{digits}f}"
            for name in _HEADINGS
        }
        cells |= {name: "-" if pd.isna(row[name]) else str(row[name]) for name in _WHOLE_NUMBERS}
        cells["mean_gap"] = f"{scale * row['mean_gap']:+z.{digits + 1}f}"
        cells["sampling_error"] = f"{scale * row['sampling_error']:.{digits + 1}f}"
        if pd.isna(row["years_to_settle"]):
            cells["years_to_settle"] = f">{comparison.by_year['year'].nunique() - 1}"
        rows[label] = cells
    return pd.DataFrame.from_dict(rows, orient="index").rename(columns=_HEADINGS)


def printed_table(comparison: Comparison) -> str:
    """Return the table in two halves, each of which fits a terminal."""
    table = readable(comparison)
    halves = [table.loc[:, :"Sampling error"], table.loc[:, "Peak":]]
    note = textwrap.fill(table_note(comparison), 84)
    return "\n\n".join([*(half.to_string() for half in halves), note])


def table_note(comparison: Comparison) -> str:
    opening = "" if comparison.reform is None else "Each figure is the reform less the baseline. "
    return opening + (
        "Opening and Final are steady states. Path and Simulated are the continuum and the"
        f" households in {comparison.by_year['year'].max()}; the gap between them over all years"
        " has a mean, and a standard deviation that is the sampling error. Overshoot is how far"
        " the path goes outside the two steady states. Settled is within a tenth of the widest gap"
        " from the final state. Money is in years of mean earnings."
    )


def _presentation(measure: str) -> tuple[str, int, int]:
    """Return a measure's label, its scale and its number of decimals."""
    kind, _, detail = measure.partition("_")
    if measure == "price_index":
        return "Price index", 100, 1
    if kind == "price":
        return f"Price of {detail.replace('_', ' ')}", 1, 2
    if kind == "ownership":
        return f"Own at {detail.replace('_', '-')}, %" if detail else "Own, %", 100, 1
    if measure == "payroll_tax":
        return "Payroll tax, %", 100, 1
    return measure.replace("_", " ").capitalize(), 1, 3
