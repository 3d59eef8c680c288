"""Sun, Chand and Sharpe (2018): fertility against longevity, in two overlapping generations."""

from abm.papers.sun.analysis import balance_lines, long_run_effects, sensitivity, transition
from abm.papers.sun.model import steady_state
from abm.papers.sun.parameters import Parameters

__all__ = [
    "Parameters",
    "balance_lines",
    "long_run_effects",
    "sensitivity",
    "steady_state",
    "transition",
]
