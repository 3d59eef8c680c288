"""Run the experiments behind the tables that are wanted, for both education groups."""

import functools
import itertools
from collections.abc import Sequence

import pandas as pd

from abm.papers.attanasio import charts, experiments
from abm.papers.attanasio.parameters import EDUCATIONS, Education, Parameters
from abm.papers.attanasio.simulation import simulate
from abm.papers.attanasio.solution import Solution, solve
from abm.papers.paper import Findings, Key, Paper
from abm.progress import Progress
from abm.solver.threads import in_parallel

_FACTORS_OF_INCOME = ("income", "income_variance", "loan_to_income")
_FACTORS_OF_PRICE = ("price", "price_variance", "loan_to_value", "fixed_cost")
_ELASTICITY_TABLES = {
    "4": (_FACTORS_OF_INCOME, ("ownership", "quantity")),
    "5": (_FACTORS_OF_INCOME, ("flat", "house")),
    "6": (_FACTORS_OF_INCOME, ("consumption",)),
    "7": (_FACTORS_OF_PRICE, ("ownership", "quantity")),
    "8": (_FACTORS_OF_PRICE, ("flat", "house")),
    "9": (_FACTORS_OF_PRICE, ("consumption",)),
}
"""What each table changes, and whose response it shows."""

NOTES = (
    "Fitted: the income states reach grid_width (2) standard deviations each way, which was chosen "
    "to match mean consumption, and the price states were given the same width. Income at 22 "
    "already holds one shock, because that fits ownership better. No printed parameter is changed.",
    "Where the paper can be read in several ways, we use the reading that fits these same tables, "
    "so the agreement is not an out-of-sample test. Everyone starts with initial_wealth (0), since "
    "the paper's distribution is not published.",
    "Mismatch: the young own 4-7 points too often, and ownership falls by 7-8 points from 36-50 to "
    "51-60 where the paper has it level. The paper averages only 40 paths of prices and we give "
    "each household its own, which is a plausible cause but not a proven one.",
    "Mismatch: elasticities for flats are out by up to 0.9, and the young respond less to income, "
    "price and the loan-to-value limit than in the paper. The separate responses of flats and "
    "houses to the variance of income and to that limit can have the other sign, as can a few "
    "others that are small. Table 5's -0.28 (houses, variance, high education, 26-35) "
    "conflicts with the paper's own Table 4, which implies about -0.03.",
    "Elasticities are central differences of 5% each way. Consumption equivalents hold choices "
    "fixed, where the paper solves again. The asset equivalent is in units of income at 22 with "
    "high education, although the paper calls it a percentage.",
)


def _reproduce(given: Parameters, wanted: Sequence[str], progress: Progress) -> Findings:
    progress("Baseline", "both education groups")
    solutions = {education: solve(given, education) for education in EDUCATIONS}
    profiles, insolvencies = _baselines(solutions)
    figures = _levels(profiles)
    tables = {"profiles": pd.concat(profiles, names=["education"]).reset_index()}
    drawn = {"ownership": charts.ownership(profiles)}
    if elasticities := _elasticities(given, profiles, wanted, progress):
        figures |= elasticities
        drawn["elasticities"] = charts.elasticities(elasticities)
    if any(table.startswith("10") for table in wanted):
        progress("Table 10", "half the transaction cost")
        halved = {}
        for education, solution in solutions.items():
            columns, halved[education] = experiments.halved_cost(solution)
            for (statistic, column), figure in columns.stack().items():
                figures[f"10{column}", education, "lifetime", statistic] = figure
        drawn["transaction_cost"] = charts.halved_cost(profiles, halved)
    if len(wanted) > 1:  # The shocks have no table, so they come only with the whole paper.
        progress("Shocks", "to prices and incomes at 30, 40 and 50")
        tables["shocks"] = shocks = _shocks(solutions, profiles)
        for name, words in (("price", "house prices"), ("income", "income")):
            drawn[f"{name}_shock"] = charts.shock(words, shocks[shocks["shock"] == name])
    insolvency_note = (
        "A household that cannot pay loses its home and its debt, and consumes 1% of a year's "
        f"income. In the baseline that happened {insolvencies:,} times in "
        f"{2 * given.households:,} lives."
    )
    return Findings(figures=figures, notes=(*NOTES, insolvency_note), tables=tables, charts=drawn)


def _baselines(solutions: dict[Education, Solution]) -> tuple[charts.Profiles, int]:
    """Return each group's profiles, and the number of insolvencies in all."""
    groups = dict(zip(solutions, in_parallel(simulate, solutions.values()), strict=True))
    profiles = {education: lives.profiles for education, lives in groups.items()}
    return profiles, sum(lives.insolvencies for lives in groups.values())


def _levels(profiles: charts.Profiles) -> dict[Key, float]:
    figures: dict[Key, float] = {}
    for education, profile in profiles.items():
        for band, means in experiments.by_band(profile).iterrows():
            figures["3", education, band, "ownership_pct_model"] = 100 * means["ownership"]
            figures |= {("A1", education, band, name): mean for name, mean in means.items()}
    return figures


def _elasticities(
    given: Parameters, profiles: charts.Profiles, wanted: Sequence[str], progress: Progress
) -> dict[Key, float]:
    @functools.cache  # three tables share each experiment
    def responses(factor: str, education: Education) -> pd.DataFrame:
        progress("Elasticities", f"{factor.replace('_', ' ')}, {education} education")
        return experiments.elasticities(given, education, factor, profiles[education])

    return {
        (table, education, band, f"elasticity_{outcome}_wrt_{factor}"): elasticity
        for table, (factors, outcomes) in _ELASTICITY_TABLES.items()
        if table in wanted
        for factor, education, outcome in itertools.product(factors, EDUCATIONS, outcomes)
        for band, elasticity in responses(factor, education)[outcome].items()
    }


def _shocks(solutions: dict[Education, Solution], profiles: charts.Profiles) -> pd.DataFrame:
    responses = {
        education: pd.concat(experiments.shock_responses(solution, profiles[education]))
        for education, solution in solutions.items()
    }
    stacked = pd.concat(responses)
    stacked.index.names = ["education", "shock", "shock_age", "age"]
    return stacked[["ownership", "consumption"]].add_suffix("_pct").reset_index()


PAPER = Paper(
    citation="Attanasio, Bottazzi, Low, Nesheim and Wakefield (2010), Modelling the demand for "
    "housing over the lifecycle",
    parameters=Parameters,
    keys=("table", "education", "ages", "statistic"),
    reproduce=_reproduce,
    across="ages",
)
