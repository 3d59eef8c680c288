"""The settings that a calibration moves: one lever for each target.

A lever's position is 0 in the scenario as given. Levers for one measure at several ages make a
curve, linear between those ages and flat outside them, that is laid over the scenario's own.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from abm.experiments.targets import Target
from abm.scenario.fields import Settings, allowed_range, along
from abm.scenario.settings import Scenario

_DIGITS = 4
_FEW_LIVE_BEYOND = 89
_MOST_BENEFIT, _MOST_COST_FACTOR, _MOST_PRICE_FACTOR = 0.5, 8.0, 4.0
_DISCOUNT_FACTORS = (0.85, 1.02)

Curve = float | dict[int, float]


class Lever(NamedTuple):
    measure: str
    age: int
    lowest: float
    highest: float
    step: float
    """A change that is small, yet well above the roughness of the solver."""


def largest_dwelling(scenario: Scenario) -> str:
    """Return the dwelling that counts as a large home: the dearest at the opening."""
    return max(scenario.dwellings, key=lambda name: scenario.dwellings[name].price)


def levers_for(scenario: Scenario, targets: Sequence[Target]) -> dict[Target, Lever]:
    """Give each target a lever, unless narrower targets already cover all of its ages."""
    levers = {}
    for target in targets:
        _check_ladder(scenario, target.measure)
        narrower = [
            other.ages
            for other in targets
            if other.measure == target.measure and len(other.ages) < len(target.ages)
        ]
        if free := [age for age in target.ages if not any(age in ages for ages in narrower)]:
            common = [age for age in free if age <= _FEW_LIVE_BEYOND] or free
            limits = _limits(scenario, target.measure)
            levers[target] = Lever(target.measure, common[len(common) // 2], *limits)
    return levers


def changes_at(scenario: Scenario, levers: Sequence[Lever], positions: Floats) -> dict[str, Any]:
    """Return the settings, by dotted key, that the levers give in these positions."""
    curves: dict[str, dict[int, float]] = {}
    for lever, position in sorted(zip(levers, positions.tolist(), strict=True)):
        curves.setdefault(lever.measure, {})[lever.age] = position
    shifts: dict[str, Curve] = {
        measure: curve if len(curve) > 1 else sum(curve.values())
        for measure, curve in curves.items()
    }
    changes: dict[str, Any] = {}
    if (shift := shifts.get("debt_to_income")) is not None:
        patience = _laid_over(scenario.preferences, "discount_factor", [shift])
        changes["preferences.discount_factor"] = patience
    if (shift := shifts.get("price_to_income")) is not None:
        for name, dwelling in scenario.dwellings.items():
            price = _laid_over(dwelling, "price", [shift], as_factor=True)
            changes[f"dwellings.{name}.price"] = price
    for name, rung in scenario.rungs.items():
        applies = {
            "ownership": rung.tenure == "own",
            "large_homes": rung.dwelling == largest_dwelling(scenario),
        }
        if extras := [shifts[measure] for measure in shifts if applies.get(measure)]:
            changes[f"rungs.{name}.benefit"] = _laid_over(rung, "benefit", extras)
        if (shift := shifts.get("mobility")) is not None:
            cost = _laid_over(rung, "move_cost", [shift], as_factor=True)
            changes[f"rungs.{name}.move_cost"] = cost
    return changes


def _laid_over(
    owner: Settings, name: str, shifts: Sequence[Curve], as_factor: bool = False
) -> Curve:
    """Add the shifts to a setting or to its logarithm, at every age that any of them names."""
    given, allowed = getattr(owner, name), allowed_range(type(owner).model_fields[name])
    assert allowed is not None
    named = sorted({age for curve in [given, *shifts] if isinstance(curve, dict) for age in curve})
    ages = np.array(named or [0])
    shift = np.sum([along(curve, ages) for curve in shifts], axis=0)
    values = along(given, ages) * np.exp(shift) if as_factor else along(given, ages) + shift
    rounded = values.clip(*allowed).round(_DIGITS).tolist()
    return dict(zip(named, rounded, strict=True)) if named else rounded[0]


def _limits(scenario: Scenario, measure: str) -> tuple[float, float, float]:
    if measure == "debt_to_income":
        lowest, highest = np.subtract(_DISCOUNT_FACTORS, scenario.preferences.discount_factor)
        return min(lowest, 0.0), max(highest, 0.0), 0.002
    if measure in ("price_to_income", "mobility"):
        reach = np.log(_MOST_COST_FACTOR if measure == "mobility" else _MOST_PRICE_FACTOR)
        return -reach, reach, 0.02
    return -_MOST_BENEFIT, _MOST_BENEFIT, 0.005


def _check_ladder(scenario: Scenario, measure: str) -> None:
    if measure == "large_homes" and len(scenario.dwellings) < 2:
        raise InputError("A target for large_homes needs at least two dwellings in the scenario.")
    if measure == "ownership" and all(rung.tenure != "rent" for rung in scenario.rungs.values()):
        raise InputError(
            "A target for ownership needs a rung with tenure = 'rent'. Without one, every"
            " householder owns."
        )
