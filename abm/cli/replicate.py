"""`abm replicate`: a paper's published figures beside ours."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def replicate(
    paper: Annotated[
        str, typer.Argument(metavar="PAPER", help="coleman, sun, attanasio, xu or feinstein.")
    ],
    only: Annotated[
        str | None,
        typer.Option(metavar="TABLE", help="One table, as in the first column of comparison.csv."),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a parameter. May be repeated."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write.", show_default="runs/replicate-PAPER"),
    ] = None,
) -> None:
    """Solve a published paper's model, and print our figures beside its own."""
    from abm import papers
    from abm.scenario.overrides import parse_assignments

    folder = out or Path("runs", f"replicate-{paper}")
    changes = parse_assignments(assignments or [])
    result = papers.replicate(paper, only=only, changes=changes, out=folder)
    show(f"{result}\n\nWrote comparison.csv and {len(result.charts)} charts to {folder}")


def show(text: str) -> None:
    """Print, escaping any character that the console cannot show."""
    encoding = sys.stdout.encoding or "ascii"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
