"""Feinstein and McFadden (1989): when the elderly move, and whether some are simply stayers."""

from abm.papers.feinstein.heterogeneity import HeterogeneityTest, lm2_test, rejection_rates
from abm.papers.feinstein.panel import Mobility, mobility
from abm.papers.feinstein.parameters import Parameters
from abm.papers.feinstein.probits import Probit, published_probit

__all__ = [
    "HeterogeneityTest",
    "Mobility",
    "Parameters",
    "Probit",
    "lm2_test",
    "mobility",
    "published_probit",
    "rejection_rates",
]
