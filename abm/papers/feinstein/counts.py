"""Table 2.9: models of how many times a household moves. Counts run over 0, 1, 2, ... moves."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import xlogy
from scipy.stats import binom

from abm.arrays import Floats
from abm.errors import ConvergenceError
from abm.papers.paper import Key, read_published

LAST_CELL = 12
"""The table has one row for this many moves or more."""
CELLS = [*(f"moves {count}" for count in range(LAST_CELL)), "moves 12-14"]


class Fit(NamedTuple):
    """A fitted model, with the counts that it predicts for the table's rows."""

    parameters: dict[str, float]
    predicted: Floats
    goodness_of_fit: float
    degrees_of_freedom: int

    def figures(self, column: str) -> dict[Key, float]:
        """Name the figures as the published ones are named."""
        terms = [
            *(("count", *cell) for cell in zip(CELLS, self.predicted, strict=True)),
            *(("parameter", *parameter) for parameter in self.parameters.items()),
            ("statistic", "goodness_of_fit", self.goodness_of_fit),
            ("statistic", "degrees_of_freedom", self.degrees_of_freedom),
        ]
        return {("2.9", column, kind, term): value for kind, term, value in terms}


def pooled(counts: Floats, start: int) -> Floats:
    """Merge the cells from `start` on."""
    return np.append(counts[:start], counts[start:].sum())


def _bernoulli_shares(trials: int, *rates: float) -> list[Floats]:
    """Return, for each rate, the chance of each of the table's rows if years are independent."""
    chances = binom.pmf(np.arange(trials + 1), trials, np.array(rates)[:, None])
    return [pooled(row, LAST_CELL) for row in chances]


def mixture_shares(
    trials: int, stayers: float, low_share: float, low_rate: float, high_rate: float
) -> Floats:
    """Return those chances for a population of stayers, occasional movers and frequent movers."""
    shares = (stayers, low_share, 1 - stayers - low_share)
    groups = zip(shares, _bernoulli_shares(trials, 0.0, low_rate, high_rate), strict=True)
    return np.sum([share * chances for share, chances in groups], axis=0)


def fit_bernoulli(counts: Floats, trials: int) -> Fit:
    """Fit one rate by maximum likelihood, and judge it by the likelihood ratio."""
    rate = counts @ np.arange(len(counts)) / (trials * counts.sum())
    (chances,) = _bernoulli_shares(trials, rate)
    observed, predicted = pooled(counts, LAST_CELL), counts.sum() * chances
    ratio = 2 * (xlogy(observed, observed) - xlogy(observed, predicted)).sum()
    return Fit({"rate": rate}, predicted, ratio, len(observed) - 2)


def fit_mixture(counts: Floats, trials: int, pooled_from: int) -> Fit:
    """Fit the mixture by minimising Pearson's chi-square."""
    observed = pooled(counts, pooled_from)

    def unpacked(free: Floats) -> dict[str, float]:
        """Map the unit cube onto shares that sum to at most one and rates that are in order."""
        stayers, low_among_movers, rate_ratio, high_rate = free
        return {
            "stayers": stayers,
            "low_share": (1 - stayers) * low_among_movers,
            "low_rate": rate_ratio * high_rate,
            "high_rate": high_rate,
        }

    def predicted(free: Floats) -> Floats:
        return counts.sum() * mixture_shares(trials, **unpacked(free))

    def errors(free: Floats) -> Floats:
        expected = pooled(predicted(free), pooled_from)
        return (observed - expected) / np.sqrt(expected)

    answer = least_squares(errors, [0.25, 0.75, 0.3, 0.4], bounds=(1e-6, 1 - 1e-6), max_nfev=5000)
    if not answer.success:
        raise ConvergenceError(f"The mixture of movers and stayers did not fit: {answer.message}")
    parameters = unpacked(answer.x)
    parameters["high_share"] = 1 - parameters["stayers"] - parameters["low_share"]
    return Fit(parameters, predicted(answer.x), 2 * answer.cost, len(observed) - 1 - len(answer.x))


def published_counts() -> Floats:
    """Return the paper's households by number of moves: the data that its models are fitted to."""
    rows = read_published("feinstein").query("table == '2.9' and column == 'observed'")
    return rows["value"].to_numpy(float)
