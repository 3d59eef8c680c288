"""Who pays for pensions when people live longer?

    python analysis/who_pays_for_pensions.py [--draft] [--out DIR]

Workers can pay a higher tax, pensioners can take less, or everyone can retire later. The first is
the baseline. All three runs have the same mortality, so welfare compares policies and not life
spans. Work has no cost in utility here, which flatters later retirement.
"""

import argparse
from pathlib import Path

import pandas as pd

import abm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draft", action="store_true", help="coarse grids, for a quick look")
    parser.add_argument("--out", type=Path, default=Path("runs/studies"))
    options = parser.parse_args()

    # Only the path and the steady states are read, so a few households will do.
    runs = {
        name: abm.run(name, draft=options.draft, households=10_000)
        for name in ("pension-tax", "pension-cut", "retire-later")
    }
    shown = ["payroll_tax", "pension", "retirement_age", "price_index", "young_ownership"]
    states = {"opening": runs["pension-tax"].steady.loc[0, shown]}
    states |= {name: run.steady.loc[1, shown] for name, run in runs.items()}
    print("The opening steady state, and the final one under each policy")
    print(pd.DataFrame(states).astype(float).round(3))

    baseline = runs.pop("pension-tax")
    for name, reform in runs.items():
        comparison = abm.compare(baseline, reform, out=options.out / name, overwrite=True)
        print(f"\n{comparison.title}", *comparison.findings(), *comparison.notes, sep="\n  ")
    print(f"\nTables and figures are in {options.out}")


if __name__ == "__main__":
    main()
