"""Put an equilibrium and a finished simulation together as a result."""

import platform
import warnings
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from abm.agents.households import birth_years
from abm.agents.model import HousingModel
from abm.economy.ages import LIFE
from abm.equilibrium.solve import Equilibrium, Steady
from abm.errors import AccuracyWarning, InputError
from abm.results.continuum import path_tally, steady_tables, value_table, yearly_table
from abm.results.folder import FORMAT_VERSION
from abm.results.result import Result, SteadyStates
from abm.results.tables import Tally, cohort_table, flow_table
from abm.results.turning_points import turning_points
from abm.solver.forward import AT_BOTTOM, AT_TOP

MOST_AT_EDGE = 0.002
"""The share of a year's households that may sit on an end of the asset grid without a warning."""


def result_of(model: HousingModel, seconds: dict[str, float] | None = None) -> Result:
    """Return the tables of a model that has run to its last year."""
    if model.running:
        raise InputError(f"The model has only reached {model.year}. Finish it with run_model().")
    equilibrium, economy, scenario = model.equilibrium, model.economy, model.settings
    simulated, continuum = _simulated_tally(model), path_tally(equilibrium, model.scale)
    series, path = simulated_series(model), yearly_table(equilibrium, continuum)
    years, people = path["year"].to_numpy(), economy.population.people[: len(path)]
    steady, steady_cohorts = steady_tables(
        economy, equilibrium.opening, equilibrium.final, model.scale
    )
    turns = turning_points(path, scenario.solver.turning_point)
    summary = _heading("run", scenario.title, economy.population.notes) | {
        "seed": scenario.simulation.seed,
        "households": model.scale,
        "turning_points": [asdict(point) for point in turns],
        "diagnostics": _diagnostics(model, series, path),
        "seconds": seconds or {},
    }
    return Result(
        scenario=scenario,
        summary=summary,
        steady=steady,
        steady_cohorts=steady_cohorts,
        series=series,
        equilibrium=path,
        cohorts=cohort_table(economy, simulated, "year", years, people),
        equilibrium_cohorts=cohort_table(economy, continuum, "year", years, people),
        flows=flow_table(economy, simulated.flows, years),
        panel=_panel(model),
        families=_families(model),
        lifetime_values=value_table(equilibrium),
    )


def steady_result(solved: Steady) -> SteadyStates:
    economy, states = solved.economy, (solved.opening, solved.final)
    scenario = economy.scenario
    edges = np.stack([state.life.records[:LIFE, [AT_TOP, AT_BOTTOM]] for state in states])
    diagnostics = {"max_residual": max(state.residual for state in states)}
    diagnostics |= edge_diagnostics(edges, economy.timeline.people[[0, -1]])
    summary = _heading("steady", scenario.title, economy.population.notes)
    tables = steady_tables(economy, *states, scenario.simulation.households)
    return SteadyStates(scenario, summary | {"diagnostics": diagnostics}, *tables)


def simulated_series(model: HousingModel) -> pd.DataFrame:
    """Return the households' market for the years stepped so far."""
    series = yearly_table(model.equilibrium, _simulated_tally(model))
    series["households"] = series["households"].astype(int)
    return pd.concat([series, pd.DataFrame(model.history.reports)], axis=1)


def _heading(kind: str, title: str, notes: tuple[str, ...]) -> dict[str, Any]:
    versions = {name: version(name) for name in ("housing-abm", "mesa", "numba", "numpy")}
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "title": title,
        "versions": versions | {"python": platform.python_version()},
        "notes": list(notes),
    }


def _simulated_tally(model: HousingModel) -> Tally:
    years = {name: np.array(entries) for name, entries in model.history.years.items()}
    conditions = model.equilibrium.path.conditions.at(np.arange(model.period + 1))
    return Tally(**years, interest=conditions.interest, rebate=conditions.rebate)


def _diagnostics(model: HousingModel, series: pd.DataFrame, path: pd.DataFrame) -> dict[str, Any]:
    equilibrium: Equilibrium = model.equilibrium

    def gap(differences: pd.Series) -> float:
        return 100 * float(np.sqrt((differences**2).mean()))

    prices = [f"price_{name}" for name in model.settings.dwellings]
    return {
        "max_residual": equilibrium.max_residual,
        "passes": equilibrium.passes,
        "max_excess_dwellings": float(abs(np.array(model.history.years["excess"])).max()),
        "max_imbalance": model.ledger.largest_imbalance,
        "price_gap_pct": max(gap(series[name] / path[name] - 1) for name in prices),
        "rent_gap_pct": gap(series["rent"] / path["rent"] - 1),
        "ownership_gap_points": gap(series["ownership"] - path["ownership"]),
    } | edge_diagnostics(equilibrium.behaviour.edges, model.economy.timeline.people[: len(path)])


def edge_diagnostics(edges: np.ndarray, people: np.ndarray) -> dict[str, Any]:
    """Warn if households pile up at an end of the grid. `edges` is [period, age, top or bottom]."""
    weights = people[:, :LIFE] / people.sum(axis=1, keepdims=True)
    shares = np.einsum("pa,pae->pe", weights, edges).max(axis=0)
    messages = [
        f"Up to {share:.1%} of households sit at the {end} of the asset grid, which distorts"
        f" their choices. Raise solver.{key}."
        for share, end, key in zip(
            shares, ["top", "bottom"], ["max_savings", "max_debt"], strict=True
        )
        if share > MOST_AT_EDGE
    ]
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return {"share_at_grid_edge": float(shares.max()), "warnings": messages}


def _panel(model: HousingModel) -> pd.DataFrame:
    ladder = model.economy.ladder
    columns = {name: np.concatenate(parts) for name, parts in model.history.panel.items()}
    kind, choice = columns.pop("kind"), columns.pop("choice")
    state = ladder.target[choice]
    derived = {
        "rung": pd.Categorical.from_codes(ladder.rung[state], list(ladder.rungs)),
        "owner": ladder.owns[state],
        "moved": ladder.moves[choice],
        "defaulted": ladder.defaults[choice],
        "earnings_state": model.economy.types.earnings_state[kind],
    }
    leading = {name: columns.pop(name) for name in ("household", "year", "age")}
    order = np.argsort(leading["household"], kind="stable")
    return pd.DataFrame(
        {name: column[order] for name, column in (leading | derived | columns).items()}
    )


def _families(model: HousingModel) -> pd.DataFrame:
    household, parent = map(np.concatenate, zip(*model.history.families, strict=True))
    return pd.DataFrame(
        {"household": household, "birth_year": birth_years(household), "parent": parent}
    )
