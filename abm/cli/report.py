"""`abm report`: a run as one page."""

from pathlib import Path
from typing import Annotated

import typer

import abm
from abm.cli import options
from abm.cli.display import say


def report(
    run: options.RunArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The page to write.", show_default="RUN/report.html"),
    ] = None,
) -> None:
    """Write a run's report: one HTML file that works offline."""
    say(f"Wrote {abm.report(run, out)}")
