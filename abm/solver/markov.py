"""Finite Markov chains that stand in for autoregressive processes."""

from dataclasses import dataclass

import numpy as np

from abm.arrays import Floats


@dataclass(frozen=True)
class MarkovChain:
    """`transition[i, j]` is the chance of state j after state i."""

    states: Floats
    transition: Floats

    @property
    def stationary(self) -> Floats:
        """The long-run share of each state."""
        size = len(self.states)
        system = np.vstack([self.transition.T - np.eye(size), np.ones(size)])
        shares = np.linalg.lstsq(system, np.eye(size + 1)[-1], rcond=None)[0].clip(0)
        return shares / shares.sum()


def rouwenhorst(size: int, persistence: float, spread: float) -> MarkovChain:
    """Match an AR(1)'s persistence and unconditional standard deviation (`spread`) exactly.

    The state counts how many of `size - 1` independent two-state chains are up.
    """
    stay = (1 + persistence) / 2
    transition = np.empty((size, size))
    for up in range(size):
        chances = np.ones(1)
        for chain in range(size - 1):
            chances = np.convolve(chances, [1 - stay, stay] if chain < up else [stay, 1 - stay])
        transition[up] = chances
    reach = spread * np.sqrt(size - 1)
    return MarkovChain(np.linspace(-reach, reach, size), transition)


def tauchen(expected: Floats, states: Floats, shock: float) -> Floats:
    """Return the chance that each `expected` value, plus a normal shock, is nearest each state.

    This is Tauchen's (1986) transition matrix. `shock` is a standard deviation. The rising `states`
    need not be those that gave `expected`, so a grid can widen with age.
    """
    from scipy.special import ndtr  # slow to import, and no run needs it

    borders = (states[:-1] + states[1:]) / 2
    below = ndtr((borders - expected[:, np.newaxis]) / shock)
    return np.diff(below, prepend=0.0, append=1.0)
