"""`abm animate`: the housing ladder, year by year."""

from pathlib import Path
from typing import Annotated

import typer

import abm
from abm.cli import options
from abm.cli.display import live_progress, say


def animate(
    run: options.RunArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .gif or an .mp4 to write.")],
    cohort: Annotated[
        int | None,
        typer.Option(metavar="YEAR", help="Follow the households born in this year, as dots."),
    ] = None,
) -> None:
    """Animate the housing ladder, year by year."""
    with live_progress() as progress:
        written = abm.animate(run, out, cohort=cohort, progress=progress)
    say(f"Wrote {written} ({written.stat().st_size / 1e6:.1f} MB)")
