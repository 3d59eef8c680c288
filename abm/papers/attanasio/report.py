"""Run the experiments behind the tables that are wanted, for both education groups at once."""

import itertools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import pandas as pd

from abm.papers.attanasio import charts, experiments
from abm.papers.attanasio.parameters import EDUCATIONS, Education, Parameters
from abm.papers.attanasio.simulation import simulate
from abm.papers.attanasio.solution import Solution, solve
from abm.papers.paper import Findings, Key, Paper
from abm.progress import Progress
from abm.solver.threads import thread_count

Answer = TypeVar("Answer")

_OUTCOMES = (("ownership", "quantity"), ("flat", "house"), ("consumption",))
_ELASTICITY_TABLES = (
    (("4", "5", "6"), ("income", "income_variance", "loan_to_income")),
    (("7", "8", "9"), ("price", "price_variance", "loan_to_value", "fixed_cost")),
)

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
    solutions = _for_both(lambda education: solve(given, education))
    baselines = _for_both(lambda education: _baseline(solutions[education]))
    profiles = {education: baseline[0] for education, baseline in baselines.items()}
    figures = _levels(profiles)
    tables = {"profiles": pd.concat(profiles, names=["education"]).reset_index()}
    drawn = {"ownership": charts.ownership(profiles)}
    if elasticities := _elasticities(given, profiles, wanted, progress):
        figures |= elasticities
        drawn["elasticities"] = charts.elasticities(elasticities)
    if any(table.startswith("10") for table in wanted):
        progress("Table 10", "half the transaction cost")
        cuts = _for_both(lambda education: experiments.halved_cost(solutions[education]))
        for education, (columns, _) in cuts.items():
            for (statistic, column), figure in columns.stack().items():
                figures[f"10{column}", education, "lifetime", statistic] = figure
        halved = {education: cut[1] for education, cut in cuts.items()}
        drawn["transaction_cost"] = charts.halved_cost(profiles, halved)
    if len(wanted) > 1:  # The shocks have no table, so they come only with the whole paper.
        progress("Shocks", "to prices and incomes at 30, 40 and 50")
        tables["shocks"] = shocks = _shocks(solutions, profiles)
        for name, words in (("price", "house prices"), ("income", "income")):
            drawn[f"{name}_shock"] = charts.shock(words, shocks[shocks["shock"] == name])
    insolvencies = sum(baseline[1] for baseline in baselines.values())
    insolvency_note = (
        "A household that cannot pay loses its home and its debt, and consumes 1% of a year's "
        f"income. In the baseline that happened {insolvencies:,} times in "
        f"{2 * given.households:,} lives."
    )
    return Findings(figures=figures, notes=(*NOTES, insolvency_note), tables=tables, charts=drawn)


def _for_both(work: Callable[[Education], Answer]) -> dict[Education, Answer]:
    # A pool of its own: each solve waits on the shared one, so it must not run there.
    with ThreadPoolExecutor(min(len(EDUCATIONS), thread_count())) as pool:
        return dict(zip(EDUCATIONS, pool.map(work, EDUCATIONS), strict=True))


def _baseline(solution: Solution) -> tuple[pd.DataFrame, int]:
    lives = simulate(solution)
    return lives.profiles, lives.insolvencies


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
    def responses(factor: str) -> dict[Education, pd.DataFrame]:
        progress("Elasticities", factor.replace("_", " "))
        return _for_both(lambda who: experiments.elasticities(given, who, factor, profiles[who]))

    figures: dict[Key, float] = {}
    for tables, factors in _ELASTICITY_TABLES:
        shown = [
            (table, outcome)
            for table, outcomes in zip(tables, _OUTCOMES, strict=True)
            for outcome in outcomes
            if table in wanted
        ]
        for factor in factors if shown else ():
            for (education, bands), (table, outcome) in itertools.product(
                responses(factor).items(), shown
            ):
                name = f"elasticity_{outcome}_wrt_{factor}"
                figures |= {(table, education, band, name): x for band, x in bands[outcome].items()}
    return figures


def _shocks(solutions: dict[Education, Solution], profiles: charts.Profiles) -> pd.DataFrame:
    responses = _for_both(lambda who: experiments.shock_responses(solutions[who], profiles[who]))
    stacked = pd.concat({education: pd.concat(each) for education, each in responses.items()})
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
