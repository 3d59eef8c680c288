"""The paper's experiments. A change is 100 times a difference in logs, or in utility."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.papers.sun.model import solve_path, steady_state
from abm.papers.sun.parameters import TABLE_2_SYMBOLS, Parameters

PRICES = ["house_price", "land_price"]
REPORTED_PERIODS = 20

_HOLDINGS = [
    f"{generation}_{holding}"
    for holding in ("consumption", "house", "land")
    for generation in ("worker", "retiree")
]
_UTILITIES = ["worker_utility", "worker_utility_with_work", "retiree_utility"]
_OTHER_GROWTH = (
    "land_growth",
    "goods_technology_growth",
    "building_technology_growth",
    "investment_technology_growth",
)


def transition(parameters: Parameters) -> pd.DataFrame:
    """Return changes from period 1, by period. `excess_goods` is a share of output."""
    path = solve_path(parameters).loc[:REPORTED_PERIODS]
    measures = np.log(path[["workers", "retirees", *PRICES, *_HOLDINGS]]).join(path[_UTILITIES])
    return (100 * (measures - measures.loc[1])).join(path["excess_goods"])


def long_run_effects(parameters: Parameters) -> pd.DataFrame:
    """Return Table 4: the change in each price (rows) from each cause alone, and from all."""
    causes = {
        "fertility": _alone(parameters, "workforce_growth"),
        "longevity": _alone(parameters, "survival_after"),
        "technology_and_land": _alone(parameters, *_OTHER_GROWTH),
        "overall": parameters,
    }
    return pd.DataFrame({cause: _effect(case) for cause, case in causes.items()})


def balance_lines(parameters: Parameters, survivals: Sequence[float] = ()) -> pd.DataFrame:
    """Return the fall in the workforce that leaves each price unchanged, by final survival.

    By default survival runs from its opening value to one, in four steps.
    """
    survivals = list(survivals) or list(np.linspace(parameters.survival_before, 1, 5))
    if not all(0 < rate <= 1 for rate in survivals):
        raise InputError("survivals must be shares, above 0 and at most 1.")
    fertility = _alone(parameters).model_copy(update={"workforce_growth": 0.01})
    per_point = _effect(fertility) / parameters.growth_periods
    cases = (_alone(parameters).model_copy(update={"survival_after": rate}) for rate in survivals)
    lines = [_effect(case) / per_point for case in cases]
    return pd.DataFrame(lines, index=pd.Index(survivals, name="survival_after"))


def sensitivity(parameters: Parameters) -> pd.DataFrame:
    """Return Appendix D: longevity's effect on prices with each parameter raised by a tenth."""
    longevity = _alone(parameters, "survival_after")
    cases = {"none": longevity} | {
        name: longevity.model_copy(update={name: 1.1 * getattr(parameters, name)})
        for name in TABLE_2_SYMBOLS
    }
    effects = pd.DataFrame({name: _effect(case) for name, case in cases.items()})
    return effects.T.rename_axis("raised")


def _alone(parameters: Parameters, *shocks: str) -> Parameters:
    """Switch off every shock but those named."""
    still = dict.fromkeys(("workforce_growth", *_OTHER_GROWTH), 0.0)
    still["survival_after"] = parameters.survival_before
    return parameters.model_copy(update={key: still[key] for key in still if key not in shocks})


def _effect(parameters: Parameters) -> pd.Series:
    ratios = steady_state(parameters, final=True)[PRICES] / steady_state(parameters)[PRICES]
    return 100 * np.log(ratios)
