"""The function behind `abm sweep`."""

import shutil
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from numbers import Integral
from pathlib import Path
from typing import Any

from abm.economy.economy import build_economy
from abm.errors import AccuracyWarning, InputError
from abm.experiments.run import check_memory
from abm.experiments.sweep.chains import Chains
from abm.experiments.sweep.checkpoints import FOLDER, Checkpoints, plan_of
from abm.experiments.sweep.cluster import Cluster
from abm.experiments.sweep.grid import Grid, blaming, build_grid, points_of
from abm.experiments.sweep.point import SOLVED
from abm.experiments.sweep.result import Sweep, assemble, write_tables
from abm.experiments.sweep.workers import Processes, ThisProcess, Workers
from abm.progress import Progress, silent
from abm.results.staging import staged_folder
from abm.scenario.files import Location, ScenarioSource, load_scenario, with_flags
from abm.solver.threads import thread_count

MOST_RUNS = 50_000
"""Points times seeds. The table of that many takes some gigabytes."""
MOST_WORKERS = 1024


def run_sweep(
    scenario: ScenarioSource,
    changes: Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    households: int | None = None,
    data: Location | Sequence[Location] | None = None,
    country: str | None = None,
    draft: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Location | None = None,
    overwrite: bool = False,
    draw: Callable[[Sweep, Path], None] | None = None,
    progress: Progress = silent,
) -> Sweep:
    """Solve every combination of the values in `vary`, and simulate each with `seeds` seeds.

    `vary` maps dotted keys to lists of values. Seeds count up from the scenario's; with none, only
    the continuum is solved. The work goes to at most `workers` local processes, or else to the dask
    scheduler at the address `scheduler`. With `out`, finished points are kept there, the same call
    resumes, and `draw(sweep, folder)` may add figures. The rest is as in `abm.run`.

    A point that fails raises nothing: it has a `status` and a `message` in `Sweep.points`.
    """
    given = with_flags(changes, households=households, data=data, country=country)
    if both := sorted(set(given) & set(vary or {})):
        raise InputError(f"{both[0]} is both set and varied. Do only one of the two.")
    _check_arguments(seeds, workers, scheduler)
    grid = build_grid(scenario, with_flags(given, draft=draft), vary or {})
    _check_points(grid, seeds, scheduler is None, progress)

    folder = None if out is None else Path(out)
    checkpoints = None if folder is None else Checkpoints(folder, plan_of(grid, seeds), overwrite)
    chains = Chains(grid, seeds, checkpoints)
    if chains.outcomes:
        progress("Resuming", chains.tally())
    if chains.waiting:
        with closing(_hire(chains, workers, scheduler, progress)) as hired:
            chains.finish(hired, progress)

    result = assemble(grid, chains.outcomes, folder)
    if folder is not None:
        progress("Writing the results", "")
        with staged_folder(folder, overwrite=True) as staged:
            write_tables(result, staged)
            shutil.copytree(folder / FOLDER, staged / FOLDER)
            if draw is not None:
                draw(result, staged)
    _warn_of_doubtful_points(result)
    return result


def _check_arguments(seeds: int, workers: int | None, scheduler: str | None) -> None:
    if not isinstance(seeds, Integral) or seeds < 0:
        raise InputError(f"--seeds {seeds} must be a whole number of 0 or more.")
    if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= MOST_WORKERS):
        raise InputError(f"--workers {workers} must be a whole number from 1 to {MOST_WORKERS:,}.")
    if scheduler is not None and workers is not None:
        raise InputError("--workers counts local processes, so it cannot go with --scheduler.")
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler is empty. Give the address that `dask scheduler` prints.")


def _check_points(grid: Grid, seeds: int, local: bool, progress: Progress) -> None:
    """Find the bad input that the settings alone do not show, such as a faulty data file."""
    count = len(grid.scenarios)
    if count * seeds > MOST_RUNS:
        raise InputError(
            f"{count:,} points with {seeds:,} seeds each are over the limit of {MOST_RUNS:,} runs."
        )
    for number, point in enumerate(points_of(grid.vary)):
        progress("Checking the points", f"{number + 1} of {count}")
        scenario = grid.scenarios[number]
        with blaming(point):
            last_seed = scenario.simulation.seed + max(int(seeds) - 1, 0)
            load_scenario(scenario, {"simulation.seed": last_seed})
            if local:
                check_memory(scenario)
            else:
                build_economy(scenario)


def _hire(
    chains: Chains, workers: int | None, scheduler: str | None, progress: Progress
) -> Workers:
    if scheduler is not None:
        return Cluster(scheduler)
    count = min(workers or thread_count(), len(chains.waiting))
    if count > 1:
        return Processes(count)
    return ThisProcess(lambda stage, _: progress("Sweeping", f"{chains.tally()}; {stage.lower()}"))


def _warn_of_doubtful_points(result: Sweep) -> None:
    points = result.points
    doubtful = points[(points["status"] == SOLVED) & (points["message"] != "")]
    if len(doubtful):
        first = doubtful.iloc[0]
        warnings.warn(
            f"{len(doubtful)} of {len(points)} points have a warning. At point {first['point']}:"
            f" {first['message']}",
            AccuracyWarning,
            stacklevel=3,
        )
