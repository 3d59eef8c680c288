"""Attanasio and others (2010): renting, a flat or a house, under risky incomes and prices."""

from abm.papers.attanasio.parameters import Parameters
from abm.papers.attanasio.simulation import Lives, simulate
from abm.papers.attanasio.solution import Solution, solve

__all__ = ["Lives", "Parameters", "Solution", "simulate", "solve"]
