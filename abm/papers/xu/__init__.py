"""Xu (2013): how far ageing, new mortgages and low interest rates raised US prices and debt."""

from abm.papers.xu.market import Equilibrium, solve
from abm.papers.xu.parameters import Parameters

__all__ = ["Equilibrium", "Parameters", "solve"]
