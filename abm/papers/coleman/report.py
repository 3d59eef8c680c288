"""Solve every column of the tables that are wanted."""

import functools
from collections.abc import Mapping, Sequence

import pandas as pd

from abm.papers.coleman import charts
from abm.papers.coleman.cases import RETIREMENTS, TABLES, WELFARE_TABLES
from abm.papers.coleman.market import Equilibrium, self_funding_gain, solve
from abm.papers.coleman.parameters import FITTED_DRIFT_PER_INFLATION, Parameters
from abm.papers.paper import Findings, Key, Paper
from abm.progress import Progress

NOTES = (
    "Fitted: prices in Tables 2-6 are divided by price_divisor (1.048), because the printed prices "
    "lie that far below the paper's own supply curves. Households pay the undivided price.",
    "Inferred, since the paper does not give them: Table 5's intercepts (read off its prices and "
    "quantities), the benefit of 0.50 from a better house in its third section (a round guess that "
    "fits), and medical_cost (15,000, from the paper's 3:5 ratio to pensions).",
    "Where the paper can be read in several ways, we use the reading that fits these same tables, "
    "so the agreement is not an out-of-sample test.",
    "Mismatch: without a drift in prices, ownership among the young and large houses among "
    "retirees run about 4.5 points low, and up to 16. The share of new houses that are large is a "
    "ratio of small differences, and can be far out.",
    "Mismatch in sign: at 10 years, zero inflation (Table 4) raises retirees' large houses where "
    "the paper has them fall, and one-to-one inheritance (Table 6) lowers ownership among the "
    "young where the paper has it rise. From 10 to 20 years, the large share of the stock rises in "
    "section 2 of Table 4, and large houses in middle age fall in section 1, unlike the paper's.",
    "The paper disagrees with itself: the first columns of Table 2's sections 1 and 2 are one "
    "economy, with 556 and 559 large houses. Its columns at 17 years in Table 3, section 2, and at "
    "20 years in Table 4, sections 1 and 2, break their trends and look unconverged.",
)


def _reproduce(given: Parameters, wanted: Sequence[str], progress: Progress) -> Findings:
    solved = functools.cache(solve)  # Table 6 repeats a section of Table 2.
    figures: dict[Key, float] = {}
    drawn, gains = {}, {}
    for table in wanted:
        sections: dict[int, dict[int, Equilibrium]] = {}
        for number, section in enumerate(TABLES[table], start=1):
            progress(f"Table {table}", section.label)
            case = given.model_copy(update=section.changes)
            sections[number] = {years: solved(case, years) for years in RETIREMENTS}
        columns = {number: _tabulated(section) for number, section in sections.items()}
        stacked = pd.concat(columns).stack()
        figures |= {(table, *key): figure for key, figure in stacked.items()}
        drawn[f"table_{table}"] = charts.table(table, columns)
        if table in WELFARE_TABLES:
            by_years = {
                years: self_funding_gain(sections[1][years], sections[3][years])
                for years in RETIREMENTS[1:]
            }
            gains[table] = pd.DataFrame(by_years)
    return Findings(
        figures=figures,
        notes=(*_overridden_note(given, wanted), _drift_note(given), *NOTES),
        tables={"welfare": _welfare(gains)} if gains else {},
        charts=drawn | ({"welfare": charts.welfare(gains)} if gains else {}),
    )


def _tabulated(section: Mapping[int, Equilibrium]) -> pd.DataFrame:
    table = pd.DataFrame({years: state.statistics for years, state in section.items()}).T
    added = table - table.iloc[0]
    return table.assign(pct_new_houses_large=100 * added["large_houses"] / added["total_houses"])


def _welfare(gains: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    rows = [
        {
            "table": table,
            "retirement_years": years,
            "pct_preferring_self_funding": 100 * (gain > 0).mean(),
            "least_gain_pct": gain.min(),
            "mean_gain_pct": gain.mean(),
        }
        for table, by_income in gains.items()
        for years, gain in by_income.items()
    ]
    return pd.DataFrame(rows)


def _drift_note(given: Parameters) -> str:
    drift = f"a drift in real prices of {FITTED_DRIFT_PER_INFLATION} times inflation"
    if given.fitted_drift:
        return f"Fitted to Table 2's first column, and in use: {drift}."
    return (
        f"Not in use: fitted_drift=true adds {drift}, which was fitted to Table 2's first column."
    )


def _overridden_note(given: Parameters, wanted: Sequence[str]) -> list[str]:
    changed = given.model_dump(exclude_defaults=True)
    clashes = [
        f"{name} in Table {table}, section {number}"
        for table in wanted
        for number, section in enumerate(TABLES[table], start=1)
        for name in section.changes
        if name in changed
    ]
    if not clashes:
        return []
    return [f"A section keeps the values that define it, so these stay: {'; '.join(clashes)}."]


PAPER = Paper(
    citation="Coleman (2010), Squeezed in and squeezed out, Motu Working Paper 10-01",
    parameters=Parameters,
    keys=("table", "section", "retirement_years", "statistic"),
    reproduce=_reproduce,
    across="retirement_years",
)
