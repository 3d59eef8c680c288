"""Coleman (2010): how a longer retirement squeezes the young on a housing ladder."""

from abm.papers.coleman.market import Equilibrium, self_funding_gain, solve
from abm.papers.coleman.parameters import Parameters
from abm.papers.coleman.report import PAPER

__all__ = ["PAPER", "Equilibrium", "Parameters", "self_funding_gain", "solve"]
