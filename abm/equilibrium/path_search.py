"""A quasi-Newton search in which each stretch of years has its own caution and its own corrections.

One dwelling's demand can fall off a cliff in a few decades of a path while the rest is nearly
linear. A single step length, or Broyden's single correction, would then hold back every year.
"""

from collections.abc import Callable

import numpy as np

from abm.arrays import Floats
from abm.equilibrium.roots import Search, solve_linear

_NEIGHBOURHOOD = 6.0  # years
_LONGEST_STEP = 0.3
_PATIENCE = 6  # passes in which the gaps must halve, or else the Jacobian is measured anew
_SMOOTHING = 100.0


def search_path(
    evaluate: Callable[[Floats], Floats],
    measure: Callable[[Floats], Floats],
    guess: Floats,
    jacobian: Floats | None,
    *,
    tolerance: float,
    max_evaluations: int,
    most_stalls: int,
    good_enough: float = 0.0,
) -> Search:
    """Step until every residual, [period, market], is within `tolerance`.

    `measure` returns a Jacobian, when there is none or it has stopped helping. The search gives up
    when `most_stalls` in a row have gained little, or at the first slow step within `good_enough`.
    """
    unknowns, residuals, evaluations = guess, evaluate(guess), 1
    caution, pace = _Caution(len(guess)), _Pace(residuals)
    while abs(residuals).max() > tolerance and evaluations < max_evaluations:
        if pace.stalls == most_stalls:
            break
        if jacobian is None:
            jacobian = measure(unknowns)
        # Demand has small jumps, so when progress is slow, leave alone what is nearly right.
        spared = 0.6 * tolerance * pace.is_slow
        step = caution.step(jacobian, residuals - residuals.clip(-spared, spared))
        if not np.isfinite(step).all():
            break
        found, evaluations = evaluate(unknowns + step), evaluations + 1
        gain = np.linalg.norm(found) / np.linalg.norm(residuals)
        error = found - residuals - (jacobian @ step.ravel()).reshape(step.shape)
        caution.learn(error, residuals)
        if np.isfinite(gain):
            jacobian = _corrected(jacobian, step, error)
        # A somewhat worse point is taken, since the way to a cliff's edge is often over it.
        if gain < 2 or abs(found).max() <= tolerance:
            unknowns, residuals = unknowns + step, found
        if gain > 0.7 and abs(residuals).max() <= good_enough:
            break
        if not pace.keeps_up(residuals):
            jacobian = None
    return Search(unknowns, residuals, jacobian, evaluations)


class _Pace:
    """Judges whether the gaps are closing fast enough."""

    def __init__(self, residuals: Floats) -> None:
        self.mark, self.waited, self.stalls = np.linalg.norm(residuals), 0, 0

    @property
    def is_slow(self) -> bool:
        return self.waited > 1 or self.stalls > 0

    def keeps_up(self, residuals: Floats) -> bool:
        """Note a pass, and return False if too many have gone by since the gaps last halved."""
        size, self.waited = np.linalg.norm(residuals), self.waited + 1
        if size < self.mark / 2:
            self.mark, self.waited, self.stalls = size, 0, 0
        if self.waited < _PATIENCE:
            return True
        self.stalls = self.stalls + 1 if size > 0.9 * self.mark else 0
        self.mark, self.waited = min(size, self.mark), 0
        return False


def _nearness(periods: int, reach: float) -> Floats:
    return np.exp(-abs(np.subtract.outer(np.arange(periods), np.arange(periods))) / reach)


class _Caution:
    """By period, how far a step is shortened and how far it is smoothed."""

    def __init__(self, periods: int) -> None:
        self.damping, self.smoothing = np.zeros(periods), np.full(periods, _SMOOTHING)
        nearness = _nearness(periods, _NEIGHBOURHOOD)
        self._average = nearness / nearness.sum(axis=1, keepdims=True)

    def step(self, jacobian: Floats, residuals: Floats) -> Floats:
        """Return Newton's step, as if each market also resisted change, and jagged change most.

        Demand hardly answers to one year's rent, so a pure step is jagged far from the root.
        """
        gaps, (periods, markets) = _tempered(residuals), residuals.shape
        distance = np.sqrt(self._average @ (gaps**2).max(axis=1))
        stiffness = self.smoothing * distance + 10 * self.damping
        change = np.diff(np.eye(periods), axis=0)
        roughness = change.T @ (stiffness[1:, None] * change)
        own = self._average @ np.diag(jacobian).reshape(gaps.shape)
        broad = np.sign(own) * (
            self._average @ abs(_broad_slopes(jacobian, markets)).reshape(gaps.shape)
        )
        resisted = jacobian + np.diag((self.damping[:, None] * own).ravel())
        for market in range(markets):
            resisted[market::markets, market::markets] += broad[:, [market]] * roughness
        step = -solve_linear(resisted, gaps.ravel()).reshape(gaps.shape)
        length = self._average @ abs(step).max(axis=1, keepdims=True)
        return step / np.maximum(1, length / _LONGEST_STEP)

    def learn(self, error: Floats, residuals: Floats) -> None:
        """Grow careful where the forecast's `error` was large beside the gaps."""
        gaps = (_tempered(residuals) ** 2).sum(axis=1)
        errors = np.nan_to_num(error**2, nan=1e6, posinf=1e6).sum(axis=1)
        miss = np.sqrt(self._average @ errors / (self._average @ gaps + 0.01 * gaps.mean()))
        raised = np.maximum(3 * self.damping, 0.3) * np.sqrt(miss.clip(1, 4))
        damping = np.select([miss > 1, miss < 0.5], [raised, self.damping / 3], self.damping)
        self.damping = np.expm1(self._average @ np.log1p(damping))
        self.smoothing = np.minimum(self.smoothing * np.where(miss < 0.3, 0.5, 2), _SMOOTHING)


def _tempered(residuals: Floats) -> Floats:
    """Limit large gaps. Log demand is concave, so steps from an excess would overshoot."""
    return np.where(residuals > 0, -np.expm1(-abs(residuals)), np.maximum(residuals, -1.5))


def _broad_slopes(jacobian: Floats, markets: int) -> Floats:
    """Return the part of each diagonal slope that the years beside it share: the households'.

    The rest is known exactly, and keeps the Jacobian from being singular.
    """
    earlier, later = (abs(np.diag(jacobian, side * markets)) for side in (-1, 1))
    beside = np.maximum(np.pad(earlier, (markets, 0)), np.pad(later, (0, markets)))
    return np.diag(jacobian).clip(-1.3 * beside, 1.3 * beside)


def _corrected(jacobian: Floats, step: Floats, error: Floats) -> Floats:
    """Put each residual's error down to its large slopes in nearby years."""
    periods, markets = step.shape
    nearness = _nearness(periods, 2 * _NEIGHBOURHOOD)[:, None, :, None]
    slopes = (jacobian.reshape(2 * step.shape) * nearness).reshape(jacobian.shape)
    np.fill_diagonal(slopes, _broad_slopes(jacobian, markets))
    total = abs(slopes).sum(axis=1) + 1e-12
    # Where the step was far below its usual size, an error says little about the slopes.
    sizes = abs(slopes) @ step.ravel() ** 2 / total
    blame = np.outer(error.ravel() / total / (sizes + 0.05 * sizes.mean()), step)
    return jacobian + slopes * (blame * np.sign(slopes)).clip(-0.7, 5)  # no slope changes sign
