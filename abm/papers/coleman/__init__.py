"""Coleman (2010): how a longer retirement squeezes the young on a housing ladder."""

from abm.papers.coleman.market import Equilibrium, self_funding_gain, solve
from abm.papers.coleman.parameters import Parameters

__all__ = ["Equilibrium", "Parameters", "self_funding_gain", "solve"]
