"""Time a run's animations and report: `python benchmarks/pictures.py runs/ageing`.

Each is timed as a whole command, imports included. Processor time shows how far other work on the
machine has inflated the wall time.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import abm


def measure(label: str, arguments: list[str], file: Path, repeats: int) -> None:
    wall, processor = [], []
    for _ in range(repeats):
        started, before = time.perf_counter(), os.times()
        command = [sys.executable, "-m", "abm", *arguments, "--out", str(file)]
        subprocess.run(command, check=True, capture_output=True)
        wall.append(time.perf_counter() - started)
        after = os.times()
        used = after.children_user + after.children_system
        processor.append(used - before.children_user - before.children_system)
    print(
        f"{label:<12} best {min(wall):5.1f} s, processor {min(processor):5.1f} s,"
        f" {file.stat().st_size / 1e6:.2f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", help="a folder written by `abm run`")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    run, years = options.run, abm.load(options.run).series["year"]
    jobs = {
        "report.html": ["report", run],
        "ladder.gif": ["animate", run],
        "cohort.gif": ["animate", run, "--cohort", str(years.iloc[0] - 20)],
    }
    if find_spec("imageio_ffmpeg"):
        jobs["ladder.mp4"] = ["animate", run]
    print(f"{len(years)} years")
    with tempfile.TemporaryDirectory() as folder:
        for name, arguments in jobs.items():
            measure(name, arguments, Path(folder, name), options.repeats)


if __name__ == "__main__":
    main()
