"""Recompute whatever can be had from the printed tables, since the records are not published."""

from collections.abc import Mapping, Sequence

import pandas as pd

from abm.papers.feinstein import charts
from abm.papers.feinstein.counts import fit_bernoulli, fit_mixture, published_counts
from abm.papers.feinstein.heterogeneity import rejection_rates
from abm.papers.feinstein.parameters import Parameters
from abm.papers.feinstein.probits import (
    Probit,
    projection,
    published_by_age,
    published_probits,
    standard_chance,
)
from abm.papers.paper import Findings, Key, Paper
from abm.progress import Progress

NOTES = (
    "The household records are not published, so Tables 2.1, 2.2 and 2.10-2.18 cannot be "
    "re-estimated. We use those probits as predictors, with the scanning errors that "
    "comparison.csv notes mended. 'abm mobility' estimates them on a simulated panel.",
    "Table 2.9 is re-estimated from its observed counts. Inferred: the printed fit of the first "
    "model is a likelihood ratio, and that of the second is Pearson's with 10 or more moves "
    "pooled, which was the closest of several dozen statistics.",
    "Mismatch: we count 11 and 6 degrees of freedom where the paper has 12 and 8. With 6, the "
    "mixture is rejected at 5% (p = 0.02). Our estimates differ in the third digit, which moves "
    "the predicted counts by a few households.",
    "Mismatch within the paper: Table 2.9 has 13.6% of households moving each year, and the "
    "probits' sample 7.9%. One population cannot have both.",
    "Fitted: one intercept for Table 2.19 and one for each of Table 2.20's six blocks, because the "
    "paper does not print its means. Only the slopes are tested. The age coefficients are coarsely "
    "rounded, so recalibrate a probit's constant before simulating with it.",
    "The paper gives no value of LM2, so we check the test's size and power on synthetic panels: "
    "the rejection rates are at the 5% level, by the standard deviation of the household effect. "
    "Table 2.12 omits tenure, which is enough to make the test reject.",
)


def _predictions(probits: Mapping[tuple[str, str], Probit], given: Parameters) -> pd.DataFrame:
    rows = [
        {
            "table": table,
            "column": column,
            "outcome": probit.outcome,
            "percent": 100 * float(standard_chance(probit, given.age, given.wealth, given.income)),
            "turning_age": probit.turning_age,
        }
        for (table, column), probit in probits.items()
    ]
    return pd.DataFrame(rows)


def _rejections(given: Parameters, progress: Progress) -> pd.DataFrame:
    fewer = given.model_copy(update={"panels": given.panels // 4})
    cases = {0.0: given, 0.1: fewer, 0.2: fewer, 0.3: fewer}
    rows = [
        {"effect_spread": spread, "panels": case.panels, **rejection_rates(case, spread, progress)}
        for spread, case in cases.items()
    ]
    return pd.DataFrame(rows)


def _reproduce(given: Parameters, wanted: Sequence[str], progress: Progress) -> Findings:
    figures: dict[Key, float] = {}
    tables, drawn = {}, {}
    if "2.9" in wanted:
        counts = published_counts()
        single = fit_bernoulli(counts, given.trials)
        mixed = fit_mixture(counts, given.trials, given.pooled_from)
        figures |= single.figures("model1") | mixed.figures("model2")
        lines = {"One rate for all": single.predicted, "Movers and stayers": mixed.predicted}
        drawn["moves"] = charts.moves(counts, lines)

    probits = published_probits()
    if chosen := {key: probit for key, probit in probits.items() if key[0] in wanted}:
        tables["predictions"] = _predictions(chosen, given)
        drawn["predictions"] = charts.predictions(probits, given)
    if "2.12" in wanted:
        tables["rejection_rates"] = _rejections(given, progress)

    projected = {table: projection(table) for table in ("2.19", "2.20") if table in wanted}
    for table, rows in projected.items():
        percents = rows.set_index("term")["percent"]
        figures |= {(table, "all", "percent", term): rate for term, rate in percents.items()}
    if projected:
        intercepts = pd.concat(projected, names=["table"]).reset_index()
        tables["fitted_intercepts"] = intercepts[["table", "block", "intercept"]].drop_duplicates()
    if "2.19" in projected:
        theirs = published_by_age()
        ours = projected["2.19"]["percent"].set_axis(theirs.index)
        drawn["mobility_by_age"] = charts.by_age(ours, theirs, "Mobility by age, from Table 2.12")
    household = (
        f"Predictions are for a head aged {given.age:g} with wealth of ${given.wealth:,.0f}, "
        f"income of ${given.income:,.0f}, and no change in family or work."
    )
    return Findings(figures=figures, notes=(*NOTES, household), tables=tables, charts=drawn)


PAPER = Paper(
    citation="Feinstein and McFadden (1989), The dynamics of housing demand by the elderly",
    parameters=Parameters,
    keys=("table", "column", "kind", "term"),
    reproduce=_reproduce,
)
