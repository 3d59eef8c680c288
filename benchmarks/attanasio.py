"""Time Attanasio and others (2010) at the paper's grid: `python benchmarks/attanasio.py`.

Add `--whole` to time the whole replication too. Processor time shows how far other work on the
machine has inflated the wall time.
"""

import argparse
import statistics
import time
from collections.abc import Callable

from abm.papers import attanasio, replicate
from abm.solver.threads import thread_count


def report(label: str, work: Callable[[], object], repeats: int) -> None:
    wall, processor = [], []
    for _ in range(repeats):
        started, used = time.perf_counter(), time.process_time()
        work()
        wall.append(time.perf_counter() - started)
        processor.append(time.process_time() - used)
    print(
        f"{label:<28} median {statistics.median(wall):6.2f} s, best {min(wall):6.2f} s, "
        f"processor {statistics.median(processor):6.2f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--whole", action="store_true", help="also time every table and chart")
    whole = parser.parse_args().whole

    given = attanasio.Parameters()
    solution = attanasio.solve(given)  # compiles the kernels, or loads them
    attanasio.simulate(solution)
    print(f"Threads: {thread_count()}")
    grid = f"{given.asset_points} x {given.income_points} x {given.price_points}"
    report(f"Solve at {grid}", lambda: attanasio.solve(given), repeats=9)
    report(f"Simulate {given.households:,} lives", lambda: attanasio.simulate(solution), repeats=5)
    if whole:
        report("The whole paper", lambda: replicate("attanasio"), repeats=1)


if __name__ == "__main__":
    main()
