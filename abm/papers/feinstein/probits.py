"""The probits of Tables 2.10-2.18 as predictors, and the projections of Tables 2.19 and 2.20."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from abm.arrays import Floats
from abm.errors import InputError, suggest
from abm.papers.paper import read_published

LIQUID_INCOME, LIQUID_ASSETS = 10_000, 20_000
"""A household is liquid with more dollars than either."""

OUTCOMES = dict.fromkeys(("2.10", "2.11", "2.12", "2.13", "2.14"), "moves") | {
    "2.15": "owns after a move",
    "2.16": "keeps up its shelter cost",
    "2.17": "keeps its spare rooms",
    "2.18": "keeps its equity",
}


@dataclass(frozen=True)
class Probit:
    """One published model. Terms have the paper's names; money is in dollars of 1982."""

    outcome: str
    coefficients: Mapping[str, float]

    def index(self, **terms: ArrayLike) -> Floats:
        """Weigh the terms. Those left out count as zero, and `headage2` follows from `headage`."""
        free = [name for name in self.coefficients if name not in ("constant", "headage2")]
        for name in terms:
            if name not in free:
                raise InputError(f"This probit takes no term '{name}'. {suggest(name, free)}")
        values: dict[str, Any] = {name: np.asarray(value, float) for name, value in terms.items()}
        values |= {"constant": 1.0, "headage2": values.get("headage", 0.0) ** 2}
        return np.asarray(sum(self.coefficients[name] * values[name] for name in values))

    def probability(self, *, headage: ArrayLike, **terms: ArrayLike) -> Floats:
        """Return the chance of the outcome. Any term may be an array."""
        return ndtr(self.index(headage=headage, **terms))

    @property
    def turning_age(self) -> float:
        """The age at which the chance is lowest, or highest."""
        return -self.coefficients["headage"] / (2 * self.coefficients["headage2"])


def published_probits() -> dict[tuple[str, str], Probit]:
    """Return every model by its table and column."""
    rows = read_published("feinstein").query("kind == 'coefficient'")
    return {
        (table, column): Probit(
            OUTCOMES[table], dict(zip(model["term"], model["value"] * model["scale"], strict=True))
        )
        for (table, column), model in rows.groupby(["table", "column"], sort=False)
    }


def published_probit(table: str, column: str = "all") -> Probit:
    """Return one model, such as `("2.12", "all")`, `("2.13", "owners")` or `("2.10", "model2")`."""
    probits = published_probits()
    if (table, column) not in probits:
        names = (" ".join(key) for key in probits)
        raise InputError(f"There is no such probit. {suggest(f'{table} {column}', names)}")
    return probits[table, column]


def standard_chance(probit: Probit, age: ArrayLike, wealth: float, income: float) -> Floats:
    """Predict for a household with few liquid assets and no change in its family or work."""
    terms = {"wealthlag": wealth, "cashlag": income, "liqlag": income > LIQUID_INCOME}
    known = {name: value for name, value in terms.items() if name in probit.coefficients}
    return probit.probability(headage=age, **known)


def projection(table: str) -> pd.DataFrame:
    """Redo Table 2.19 or 2.20 from Table 2.12: `term`, `block`, `intercept` and `percent`.

    The paper holds the other terms at means that it does not print. So each block of rows gets
    one intercept, fitted to the printed rates, and only the slopes are put to the test.
    """
    probit = published_probit("2.12")
    rows = read_published("feinstein").query("table == @table")
    cases = [dict(part.split("=") for part in term.split()) for term in rows["term"]]
    rows = rows.assign(
        block=[" ".join(case) for case in cases],
        varied=[float(probit.index(**case) - probit.index()) for case in cases],
    )
    # Rates of 10 or more by age are printed to two digits, too few to fit to.
    precise = ~rows["note"].str.contains("two significant digits", na=False)
    implied = (ndtri(rows["value"] / 100) - rows["varied"]).where(precise)
    intercept = implied.groupby(rows["block"]).transform("mean")
    percent = 100 * ndtr(intercept + rows["varied"])
    return rows[["term", "block"]].assign(intercept=intercept, percent=percent)


def published_by_age() -> pd.Series:
    """Return Table 2.19's percentages, indexed by age."""
    rows = read_published("feinstein").query("table == '2.19'")
    return rows["value"].set_axis(rows["term"].str.removeprefix("headage=").astype(int))
