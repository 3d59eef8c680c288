"""A run's main results, in plain sentences."""

from collections.abc import Sequence

import pandas as pd

from abm.results.turning_points import TurningPoint


def relative(new: float, old: float) -> str:
    """Return words such as `3.1% above`."""
    change = 100 * (new / old - 1)
    if abs(change) < 0.05:
        return "level with"
    return f"{abs(change):.1f}% {'above' if change > 0 else 'below'}"


def movement(new: float, old: float) -> str:
    """Return words such as `falls from 31.0% to 28.5%`, for shares."""
    if f"{new:.1%}" == f"{old:.1%}":
        return f"stays at {old:.1%}"
    return f"{'rises' if new > old else 'falls'} from {old:.1%} to {new:.1%}"


def steady_findings(steady: pd.DataFrame) -> list[str]:
    opening, final = steady.iloc[0], steady.iloc[1]
    return [
        f"Long-run prices are {relative(final.price_index, opening.price_index)} opening prices,"
        f" and rent is {relative(final.rent, opening.rent)} opening rent.",
        f"Adults settle {relative(final.adults, opening.adults)} their opening number.",
        f"Ownership at ages 25-34 {movement(final.young_ownership, opening.young_ownership)};"
        f" at all ages it {movement(final.ownership, opening.ownership)}.",
        f"The payroll tax {movement(final.payroll_tax, opening.payroll_tax)}.",
    ]


def run_findings(
    path: pd.DataFrame, steady: pd.DataFrame, turning_points: Sequence[TurningPoint]
) -> list[str]:
    """Describe the equilibrium path, so that sampling noise is never reported as a finding."""
    first, last = path.iloc[0], path.iloc[-1]
    start, end = int(first.year), int(last.year)
    lines = [
        f"Prices {'peak' if point.kind == 'peak' else 'reach a trough'} in {point.year},"
        f" {relative(1 + point.change_pct / 100, 1)} their {start} level."
        for point in turning_points
        if point.series == "price_index"
    ] or [f"Prices have no peak or trough between {start} and {end}."]
    lines.append(
        f"Prices end {relative(last.price_index, first.price_index)} their {start} level in {end};"
        f" the final steady state is {relative(steady.price_index.iloc[1], first.price_index)} it."
    )
    if abs(first.price_index - 1) >= 0.005:
        lines.append(
            f"What lies ahead is priced in at once: {start} opens"
            f" {relative(first.price_index, 1)} the opening steady state."
        )
    if abs(last.productivity - 1) > 1e-9:
        lines.append(
            f"Prices are relative to mean earnings, which end {relative(last.productivity, 1)}"
            f" their {start} level."
        )
    return [*lines, _young(path), *_background(path)]


def _young(path: pd.DataFrame) -> str:
    young, years = path["young_ownership"], path["year"]
    line = f"Ownership at ages 25-34 {movement(young.iloc[-1], young.iloc[0])}"
    ends = young.iloc[[0, -1]]
    extremes = [
        f"a {word} of {young[row]:.1%} in {years[row]}"
        for word, row, gap in [
            ("low", young.idxmin(), ends.min() - young.min()),
            ("high", young.idxmax(), young.max() - ends.max()),
        ]
        if gap >= 0.005
    ]
    return f"{line}, with {' and '.join(extremes)}." if extremes else f"{line}."


def _background(path: pd.DataFrame) -> list[str]:
    first, last = path.iloc[0], path.iloc[-1]
    lines = [
        f"The number of adults ends {relative(last.adults, first.adults)} its {int(first.year)}"
        f" level, and the payroll tax {movement(last.payroll_tax, first.payroll_tax)}."
    ]
    if abs(last.pension - first.pension) >= 0.005:
        lines.append(f"The pension {movement(last.pension, first.pension)} of mean earnings.")
    if abs(last.retirement_age - first.retirement_age) >= 0.1:
        lines.append(
            f"The retirement age goes from {first.retirement_age:.1f} to {last.retirement_age:.1f}."
        )
    emptiest = path.loc[path["vacancy"].idxmax()]
    if emptiest.vacancy >= first.vacancy + 0.02:
        lines.append(
            f"Empty homes reach {emptiest.vacancy:.0%} of the stock in {int(emptiest.year)}."
        )
    return lines
