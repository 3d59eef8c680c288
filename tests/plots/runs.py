"""The runs that the tests of pictures and comparisons share, each made once."""

import math
from dataclasses import replace
from functools import cache

import abm

AWKWARD_TITLE = "</script><b>$x_$"


@cache
def ageing() -> abm.Result:
    return abm.run("ageing", {"years": 90, "solver.extra_years": 30}, draft=True, households=3000)


@cache
def unusual() -> abm.Result:
    """Two flat years, 100 households, no panel, and rungs of other names, given out of order."""
    changes = {
        "title": AWKWARD_TITLE,
        "years": 2,
        "solver.extra_years": 10,
        "simulation.panel": 0,
        "dwellings.villa_by_the_sea.price": 7.0,
        "rungs.owned_villa": {"tenure": "own", "dwelling": "villa_by_the_sea", "benefit": 0.85},
        "rungs.let_house": {"tenure": "rent", "dwelling": "house", "benefit": 0.6},
        "rungs.owned_flat": False,
    }
    return abm.run("stationary", changes, draft=True, households=100)


def with_settings(result: abm.Result, changes: dict[str, object]) -> abm.Result:
    """Return the same tables under other settings."""
    return replace(result, scenario=abm.load_scenario(result.scenario, changes))


def with_more_consumption(result: abm.Result, factor: float) -> abm.Result:
    """Return the run as if everyone consumed `factor` times as much, under log utility."""
    table = result.lifetime_values
    values = table["value"] + table["weight"] * math.log(factor)
    return replace(result, lifetime_values=table.assign(value=values))
