"""Estimate one of the paper's probits on a sample, with statsmodels."""

import warnings
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.papers.feinstein.heterogeneity import HeterogeneityTest, lm2_test

FEWEST_EVENTS = 20
DUMMIES = ("liqlag", "wifegone", "headretdum")


class Estimate(NamedTuple):
    """Coefficients and errors by term, in the units that the paper prints."""

    coefficients: pd.Series
    errors: pd.Series
    test: HeterogeneityTest | None
    """Absent unless households are seen more than once."""


def statsmodels() -> ModuleType:
    """Import the optional extra, or say how to get it."""
    try:
        from statsmodels.discrete import discrete_model
    except ImportError:
        raise InputError(
            'The probits need statsmodels. Install it with: pip install "housing-abm[stats]"'
        ) from None
    return discrete_model


def estimate(sample: pd.DataFrame, outcome: str, scales: pd.Series) -> Estimate | None:
    """Fit the terms that `scales` names and the sample can identify. None if there is no fit."""
    for dummy in DUMMIES:
        # Where a dummy settles the outcome its coefficient is infinite, and those rows say nothing.
        sample = sample[sample.groupby(dummy)[outcome].transform("nunique") > 1]
    events = sample[outcome].sum()
    if min(events, len(sample) - events) < FEWEST_EVENTS:
        return None
    terms = _independent(sample[scales.index].astype(float) * scales)
    model = statsmodels().Probit(sample[outcome].astype(float), terms)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # failure is judged below, and reported in a note
        try:
            fit = model.fit(disp=False, maxiter=100)
        except np.linalg.LinAlgError:
            return None
        if not (fit.mle_retvals["converged"] and np.isfinite(fit.bse).all()):
            return None
    household = sample["household"]
    repeated = terms.shape[1] + 1 < household.nunique() < len(household)
    test = lm2_test(sample[outcome], terms, fit.params, household) if repeated else None
    return Estimate(fit.params, fit.bse, test)


def _independent(terms: pd.DataFrame) -> pd.DataFrame:
    """Drop each column that those before it already span."""
    kept: list[str] = []
    for name in terms:
        if np.linalg.matrix_rank(terms[[*kept, name]]) > len(kept):
            kept.append(name)
    return terms[kept]
