"""Solve the scenarios behind the tables that are wanted."""

from collections.abc import Mapping, Sequence

import pandas as pd

from abm.papers.paper import Findings, Key, Paper
from abm.papers.xu import charts
from abm.papers.xu.market import Equilibrium, solve
from abm.papers.xu.parameters import (
    FITTED_DISCOUNT_FACTOR,
    PRINTED_DISCOUNT_FACTOR,
    Parameters,
    Scenario,
)
from abm.progress import Progress
from abm.solver.threads import in_parallel

_CAUSES: tuple[Scenario, ...] = ("ageing", "innovation", "low_rate")
_SCENARIOS: dict[str, tuple[Scenario, ...]] = {
    "3": ("ageing",),
    "4": ("immigration",),
    "5": ("innovation",),
    "6": ("low_rate",),
    "7": ("combined",),
    "8": (*_CAUSES, "combined"),
}
_VARIABLES = ("interest_rate", "house_price", "mortgage_debt", "immigration_rate")
_OBSERVED_RISE_PCT = pd.Series({"house_price": 45.0, "mortgage_debt": 56.0})
"""In the United States from 1994 to 2005. Table 8 gives each effect as a share of these."""

NOTES = (
    "Rebuilt, since the paper only draws or cites them: survival, births, earnings and household "
    "size by age, mean income in 1990 and population growth in 2005. The births are only partly "
    "checked, the earnings second-hand, the sizes approximate and the income unverified. The "
    "unpublished shelter term (1e-6) is our choice, and it moves the price and the debt effects.",
    "Where the paper can be read in several ways, we use the reading that fits these same tables, "
    "so the agreement is not an out-of-sample test. Equation 20 is used as printed, although it "
    "leaves deposits well above debt.",
    "Mismatch: the house price is 9% too low. It is inversely proportional to the housing stock, "
    "whose units the paper leaves open.",
    "Mismatch: the effects of ageing and immigration are a fifth to a third of the published ones, "
    "for no cause that we could find. Ageing raises debt by more than the price, not by less.",
    "Mismatch in sign: the 80-20 loan raises the price slightly where the paper has it fall. The "
    "interactions in Table 8 are 1.4 and 1.7 times the published ones.",
    "Mismatch over life: debt peaks at 35, not about 30, and the 80-20 loan enlarges the houses "
    "bought at 20 by 78%, not about 50%.",
    "Misprint: the change of -0.59 points in the interest rate of Tables 6 and 7 should be -5.9.",
)


def _reproduce(given: Parameters, wanted: Sequence[str], progress: Progress) -> Findings:
    names: list[Scenario] = ["benchmark"]
    names += dict.fromkeys(name for table in wanted for name in _SCENARIOS[table])
    progress("Steady states", ", ".join(names))
    states = dict(zip(names, in_parallel(lambda name: solve(given, name), names), strict=True))
    measures = _measures(states)
    figures: dict[Key, float] = {
        (table, *key): figure for table in wanted for key, figure in measures.stack().items()
    }
    drawn = {"life_cycle": charts.life_cycle(states["benchmark"])}
    for name in names:
        if name in ("innovation", "low_rate"):
            drawn[name] = charts.experiment(name, states["benchmark"], states[name])
    if "8" in wanted:
        drawn["decomposition"] = charts.decomposition(figures)
    profiles = pd.concat(
        {name: state.profiles for name, state in states.items()}, names=["scenario"]
    )
    return Findings(
        figures=figures,
        notes=(_discount_note(given), *NOTES),
        tables={"profiles": profiles.reset_index()},
        charts=drawn,
    )


def _measures(states: Mapping[Scenario, Equilibrium]) -> pd.DataFrame:
    """Return a row for each scenario and variable, and a column for each measure."""
    levels = pd.DataFrame(
        [[getattr(state, variable) for variable in _VARIABLES] for state in states.values()],
        index=list(states),
        columns=_VARIABLES,
    )
    before = levels.loc["benchmark"]
    changes = 100 * (levels / before.where(before > 0) - 1)
    changes["interest_rate"] = 100 * (levels - before)["interest_rate"]
    if set(_SCENARIOS["8"]) <= set(states):
        changes.loc["interaction"] = changes.loc["combined"] - changes.loc[list(_CAUSES)].sum()
    shares = 100 * changes / _OBSERVED_RISE_PCT
    measures = {"level": levels, "change": changes, "share_of_data": shares}
    return pd.DataFrame({name: table.stack() for name, table in measures.items()})


def _discount_note(given: Parameters) -> str:
    state = "in use" if given.discount_factor == FITTED_DISCOUNT_FACTOR else "not in use"
    return (
        f"Fitted, and {state}: a discount factor of {FITTED_DISCOUNT_FACTOR}, which gives the "
        "paper's benchmark interest rate. The tables do not follow from the printed value, "
        f"discount_factor={PRINTED_DISCOUNT_FACTOR}, at which that rate is about 0.126."
    )


PAPER = Paper(
    citation="Xu (2013), An equilibrium analysis of the rise in house prices and mortgage debt, "
    "Bank of Canada Working Paper 2013-9",
    parameters=Parameters,
    keys=("table", "scenario", "variable", "measure"),
    reproduce=_reproduce,
    across="measure",
)
