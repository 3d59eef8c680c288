"""Which falls in fertility cancel which gains in longevity?

    python analysis/balance_line.py [--draft] [--out DIR]

Longer lives add households, and decades of few births take them away. Sun, Chand and Sharpe (2018)
draw the line on which the two leave long-run prices unchanged. This draws it for our economy.
"""

import argparse
from pathlib import Path

import numpy as np

import abm

LIFE_EXPECTANCIES = [76, 80, 84, 88, 92]
NET_REPRODUCTION = [0.7, 0.8, 0.9, 1.0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("runs", "balance-line"))
    parser.add_argument("--draft", action="store_true", help="use coarse grids")
    arguments = parser.parse_args()

    # The timing of the `ageing` scenario, with other sizes for its two shocks.
    vary: dict[str, list[dict[int, float]]] = {
        "demography.life_expectancy": [{2025: 76, 2065: years} for years in LIFE_EXPECTANCIES],
        "demography.net_reproduction": [
            {2045: 1.0, 2065: low, 2095: low, 2120: 1.0} for low in NET_REPRODUCTION
        ],
    }
    sweep = abm.sweep("ageing", vary=vary, seeds=0, draft=arguments.draft, out=arguments.out)
    abm.plots.sweep_map(sweep).savefig(arguments.out / "balance_line.png")

    print(sweep)
    print("\nLife expectancy   Net reproduction that leaves long-run prices unchanged")
    changes = sweep.points["long_run_price_pct"].to_numpy().reshape(len(LIFE_EXPECTANCIES), -1)
    for years, row in zip(LIFE_EXPECTANCIES, changes, strict=True):
        solved = ~np.isnan(row)
        lows, prices = np.array(NET_REPRODUCTION)[solved], row[solved].round(2)
        if solved.any() and prices[0] <= 0 <= prices[-1]:
            print(f"{years:<18}{np.interp(0, prices, lows):.2f}")
        else:
            print(f"{years:<18}outside the map")
    print(f"\nThe map is {arguments.out / 'balance_line.png'}")


if __name__ == "__main__":
    main()
