"""The paper's LM2 test for unobserved household effects in a pooled probit (section 2.4)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import root
from scipy.special import erfcx, ndtr

from abm.arrays import Flags, Floats, Ints
from abm.errors import ConvergenceError, InputError
from abm.papers.feinstein.parameters import Parameters
from abm.papers.feinstein.probits import published_probit
from abm.progress import Progress, silent

LEVEL = 0.05
MEAN_WEALTH = 140_000


class HeterogeneityTest(NamedTuple):
    """The test of the null that households differ only in what the probit includes."""

    statistic: float
    """LM2, which is chi-square with one degree of freedom under the null."""
    p_value: float
    one_sided_p_value: float
    """From the signed root. A variance cannot be negative, so this has more power."""


def lm2_test(
    moved: ArrayLike, covariates: ArrayLike, coefficients: ArrayLike, household: ArrayLike
) -> HeterogeneityTest:
    """Test a fitted probit, given a row for each household and year that was observed."""
    terms, slopes = np.asarray(covariates, float), np.asarray(coefficients, float)
    if np.shape(moved) != np.shape(household) or terms.shape != (np.size(moved), slopes.size):
        raise InputError(
            "covariates needs a row for each entry of moved and of household, and a column for "
            "each coefficient."
        )
    index = terms @ slopes
    _, member = np.unique(np.asarray(household), return_inverse=True)
    if member.max(initial=0) <= slopes.size or not np.isfinite(index).all():
        raise InputError("The LM2 test needs finite numbers, and more households than terms.")
    residual = _residual(np.asarray(moved, bool), index)
    # Each household's likelihood has no slope in the effect's spread at zero, so its second
    # derivative stands in for the score.
    effect_scores = _totals(member, residual) ** 2 - _totals(member, residual * (residual + index))
    slope_scores = np.column_stack([_totals(member, residual * term) for term in terms.T])
    # N (C - B' A^-1 B) in the paper is this regression's sum of squared residuals.
    slope_scores /= np.linalg.norm(slope_scores, axis=0).clip(1e-300)
    explained = slope_scores @ np.linalg.lstsq(slope_scores, effect_scores, rcond=None)[0]
    signed = effect_scores.sum() / np.linalg.norm(effect_scores - explained)
    return HeterogeneityTest(*map(float, (signed**2, 2 * ndtr(-abs(signed)), ndtr(-signed))))


def _totals(member: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(member, values), float)


def _residual(moved: Flags, index: Floats) -> Floats:
    """Return the log likelihood's derivative in the index, without underflow in the tails."""
    sign = np.where(moved, 1.0, -1.0)
    return sign * np.sqrt(2 / np.pi) / erfcx(-sign * index / np.sqrt(2))


def rejection_rates(
    parameters: Parameters, spread: float = 0.0, progress: Progress = silent
) -> pd.Series:
    """Return how often each form of the test rejects at 5%, in synthetic panels like the paper's.

    `spread` is the standard deviation of the household effect, so at zero the null is true.
    """
    if not 0 <= spread < np.inf:
        raise InputError(f"spread = {spread} must be a number of 0 or more.")
    generator = np.random.default_rng(parameters.seed)
    truth = published_probit("2.10", "model2")
    rejected = []
    for number in range(parameters.panels):
        progress("LM2 test", f"spread {spread:g}, panel {number + 1}")
        seen = generator.random((parameters.households, parameters.trials))
        household, year = np.nonzero(seen >= parameters.missing_share)
        age = generator.integers(55, 70, len(seen))[household] + year
        wealth = generator.exponential(MEAN_WEALTH, len(seen))[household]
        effect = generator.normal(0, spread, len(seen))[household]
        index = truth.index(headage=age, wealthlag=wealth) + effect
        moved = generator.standard_normal(len(index)) < index
        decades = (age - 70) / 10
        terms = np.column_stack([np.ones(len(age)), decades, decades**2, wealth / MEAN_WEALTH])
        test = lm2_test(moved, terms, _estimated(moved, terms, index), household)
        rejected.append([test.p_value < LEVEL, test.one_sided_p_value < LEVEL])
    return pd.Series(np.mean(rejected, axis=0), ["as_printed", "one_sided"])


def _estimated(moved: Flags, terms: Floats, guessed_index: Floats) -> Floats:
    """Set a probit's score to zero. statsmodels would do, but it is an optional extra."""

    def score(slopes: Floats) -> Floats:
        return terms.T @ _residual(moved, terms @ slopes)

    def curvature(slopes: Floats) -> Floats:
        index = terms @ slopes
        residual = _residual(moved, index)
        return -(terms.T * (residual * (residual + index))) @ terms

    guess = np.linalg.lstsq(terms, guessed_index, rcond=None)[0]
    answer = root(score, guess, jac=curvature, tol=1e-6)
    if not answer.success:
        raise ConvergenceError("A synthetic panel's probit did not converge. Raise households.")
    return answer.x
