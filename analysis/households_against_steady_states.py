"""Do simulated households find the steady state as their number grows?

    python analysis/households_against_steady_states.py [--draft] [--out DIR]

In the `stationary` scenario the continuum never leaves its steady state, so every gap from it is
the households' own. Sampling error should fall as one over the square root of their number.
Estates are pooled, as the continuum assumes: whole estates would add a gap that never shrinks.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import abm

SEEDS = (1, 2, 3)
MEASURES = {"price_index": "Price index", "rent": "Rent", "ownership": "Ownership"}


def gaps(equilibrium: abm.Equilibrium, households: int) -> pd.Series:
    """Return root mean square gaps from the steady state over years and seeds, in per cent."""
    found = []
    for seed in SEEDS:
        model = abm.HousingModel(equilibrium, households=households, seed=seed)
        model.run_model()
        result = abm.result_of(model)
        found.append(result.series[list(MEASURES)] / result.steady[list(MEASURES)].iloc[0] - 1)
    return 100 * np.sqrt((pd.concat(found) ** 2).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draft", action="store_true", help="fewer households, for a quick look")
    parser.add_argument("--out", type=Path, default=Path("runs/studies"))
    options = parser.parse_args()

    changes = {"years": 40, "solver.extra_years": 10, "inheritance.heirs": "pooled"}
    equilibrium = abm.solve("stationary", changes)
    sizes = 1000 * 4 ** np.arange(3 if options.draft else 5)
    table = pd.DataFrame({size: gaps(equilibrium, size) for size in sizes.tolist()}).T
    print("Gap from the steady state, % (root mean square)")
    print(table.rename_axis("households").round(3))
    slopes = np.polyfit(np.log(sizes), np.log(table), 1)[0]
    print("Slopes in logs, against -0.5 for pure sampling error:", *slopes.round(2))

    figure = Figure(figsize=(7, 4.5), dpi=150, layout="constrained")
    axes = figure.subplots()
    for (name, label), marker in zip(MEASURES.items(), "os^", strict=True):
        axes.loglog(table[name], marker=marker, label=label)
    axes.loglog(sizes, 1.5 * table.max(axis=None) * np.sqrt(sizes[0] / sizes), "k:", label="1/√N")
    axes.set(title="Households against the steady state", xlabel="Simulated households, N")
    axes.set_ylabel("Gap, % (root mean square)")
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    options.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(file := options.out / "households_against_steady_states.png")
    print(f"Wrote {file}")


if __name__ == "__main__":
    main()
