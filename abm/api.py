"""The functions behind `abm run`, `steady` and `sweep`, and the steps of a run for use by hand."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from abm.economy.economy import with_dates
from abm.equilibrium.solve import Equilibrium, solve_equilibrium, solve_steady_states
from abm.experiments.run import check_memory, run_scenario
from abm.progress import Progress, silent
from abm.results.assemble import steady_result
from abm.results.folder import write_tables
from abm.results.result import Result, SteadyStates
from abm.results.staging import check_destination, staged_folder
from abm.scenario.files import Location, ScenarioSource, load_scenario, with_flags

if TYPE_CHECKING:
    from abm.experiments.sweep.result import Sweep

AnyResult = TypeVar("AnyResult", bound=SteadyStates)


def run(
    scenario: ScenarioSource,
    changes: Mapping[str, Any] | None = None,
    *,
    households: int | None = None,
    seed: int | None = None,
    data: Location | Sequence[Location] | None = None,
    country: str | None = None,
    draft: bool = False,
    out: Location | None = None,
    overwrite: bool = False,
    figures: bool = True,
    progress: Progress = silent,
) -> Result:
    """Solve a scenario and simulate its households.

    `scenario` is a shipped name, a TOML file or a `Scenario`, and `changes` maps dotted keys to new
    values. A `draft` uses coarse grids and few households. Nothing is written unless `out` names a
    folder.
    """
    flags = with_flags(
        changes, households=households, seed=seed, data=data, country=country, draft=draft
    )
    settings = with_dates(load_scenario(scenario, flags))
    if out is None:
        return run_scenario(settings, progress)
    check_destination(Path(out), overwrite)
    result = run_scenario(settings, progress)
    progress("Writing the results", "")
    return save(result, out, overwrite=overwrite, figures=figures)


def steady(
    scenario: ScenarioSource,
    changes: Mapping[str, Any] | None = None,
    *,
    data: Location | Sequence[Location] | None = None,
    country: str | None = None,
    out: Location | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> SteadyStates:
    """Solve only the opening and final steady states. The arguments are those of `run`."""
    settings = with_dates(load_scenario(scenario, with_flags(changes, data=data, country=country)))
    if out is not None:
        check_destination(Path(out), overwrite)
    result = steady_result(solve_steady_states(settings, progress))
    return result if out is None else save(result, out, overwrite=overwrite)


def solve(
    scenario: ScenarioSource,
    changes: Mapping[str, Any] | None = None,
    *,
    progress: Progress = silent,
) -> Equilibrium:
    """Solve the continuum's path, from which any number of `HousingModel`s can be made."""
    settings = with_dates(load_scenario(scenario, changes))
    check_memory(settings)
    return solve_equilibrium(settings, progress)


def sweep(
    scenario: ScenarioSource,
    changes: Mapping[str, Any] | None = None,
    *,
    figures: bool = True,
    **options: Any,
) -> "Sweep":
    """Run every combination of the values in `vary`, each with `seeds` seeds.

    The options are `vary`, `seeds`, `workers` and `scheduler`, and those of `run` but `seed`. With
    `out`, finished points are kept as they come, and the same call resumes.
    """
    from abm.experiments.sweep.run import run_sweep

    def draw(result: "Sweep", folder: Path) -> None:
        from abm.plots.sweeps import write_sweep_figures

        write_sweep_figures(result, folder)

    return run_sweep(scenario, changes, draw=draw if figures else None, **options)


def save(
    result: AnyResult, out: Location, *, overwrite: bool = False, figures: bool = True
) -> AnyResult:
    """Write a result's folder, whole or not at all, and return the result with its `folder`."""
    with staged_folder(Path(out), overwrite) as folder:
        write_tables(result, folder)
        if figures and isinstance(result, Result):
            from abm.plots.publish import write_figures

            write_figures(result, folder)
    return replace(result, folder=Path(out))
