"""The pictures that every run folder gets."""

from pathlib import Path

from matplotlib.figure import Figure

from abm.results.result import Result


def write_figures(result: Result, folder: Path) -> None:
    figure = Figure(figsize=(8, 6), layout="constrained")
    prices, people = figure.subplots(2, sharex=True)
    prices.plot("year", "price_index", data=result.series)
    prices.set_ylabel("Price index (opening = 1)")
    people.plot("year", "adults", data=result.series)
    people.set(xlabel="Year", ylabel="Adults")
    figure.savefig(folder / "prices.png")
