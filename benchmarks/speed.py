"""Time and memory of whole commands, as medians: python benchmarks/speed.py [SECTION ...]

The sections are commands, compiling, threads, horizon, scale and draft. It needs Linux or macOS.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

REPEATS = int(os.environ.get("REPEATS", "3"))


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    equilibrium: float
    households: float

    def __str__(self) -> str:
        return (
            f"{self.seconds:6.1f} s {self.gigabytes:5.2f} GB"
            f"   (path {self.equilibrium:.1f} s, households {self.households:.1f} s)"
        )


def timed(arguments: list[str], **environment: str) -> tuple[float, float]:
    """Return the seconds and peak gigabytes of one `abm` command."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "abm", *arguments],
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        raise SystemExit(f"abm {' '.join(arguments)} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * unit / 1e9


def run_once(arguments: str, **environment: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        cost = timed(["run", *arguments.split(), "--no-figures", "--out", folder], **environment)
        stages = json.loads(Path(folder, "summary.json").read_text())["seconds"]
    return Cost(*cost, **stages)


def run(arguments: str, repeats: int = REPEATS, **environment: str) -> Cost:
    costs = [run_once(arguments, **environment) for _ in range(repeats)]
    cost = Cost(*map(statistics.median, zip(*costs, strict=True)))
    threads = environment.get("NUMBA_NUM_THREADS")
    print(f"{arguments + (f', threads {threads}' if threads else ''):<44}{cost}", flush=True)
    return cost


def commands() -> None:
    print(f"{'--help':<44}{statistics.median(timed(['--help'])[0] for _ in range(9)):6.2f} s")
    for arguments in ("ageing", "ageing --draft", "japan"):
        run(arguments)


def compiling() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (run_once("ageing --draft", NUMBA_CACHE_DIR=cache) for _ in range(2))
    print(f"compiling adds {cold.seconds - warm.seconds:.0f} s")


def threads() -> None:
    one, two = (run("ageing", NUMBA_NUM_THREADS=count) for count in "12")
    print(
        f"two threads are {one.seconds / two.seconds:.2f}x one for the command,"
        f" {one.equilibrium / two.equilibrium:.2f}x for the path,"
        f" {one.households / two.households:.2f}x for the households"
    )


def horizon() -> None:
    usual, double = run("ageing"), run("ageing --set years=300 --set solver.extra_years=140")
    print(f"twice the horizon costs {double.seconds / usual.seconds:.2f}x")


def scale() -> None:
    run("ageing --households 100000")
    run("ageing --households 1000000")
    run("ageing --households 10000000", repeats=1)


def draft() -> None:
    import abm

    full, rough = abm.run("ageing"), abm.run("ageing", draft=True)
    prices = rough.equilibrium.price_index / full.equilibrium.price_index - 1
    owners = rough.equilibrium.ownership - full.equilibrium.ownership
    print(
        f"a draft is off by at most {prices.abs().max():.2%} in the price index and"
        f" {100 * owners.abs().max():.1f} points in ownership; its peak is in"
        f" {rough.turning_points[0].year}, against {full.turning_points[0].year}"
    )


if __name__ == "__main__":
    sections = {
        each.__name__: each for each in (commands, compiling, threads, horizon, scale, draft)
    }
    run_once("ageing --draft")  # so that the kernels are compiled
    for name in sys.argv[1:] or sections:
        sections[name]()
