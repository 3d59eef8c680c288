"""`abm inspect`: show what the reader understands of a data file."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

_FIGURES = {
    "life_expectancy": "{:.2f} years at birth",
    "total_fertility": "{:.3f} births per woman",
    "age_at_birth": "{:.1f} years",
    "population": "{:,.0f}",
    "deaths": "{:,.0f}",
    "births": "{:,.0f}",
    "migrants": "{:,.0f} net",
    "migration_rate": "{:.2f} net a year per 1,000 people",
}


def inspect(
    file: Annotated[Path, typer.Argument(help="A table or workbook, or a folder of them.")],
    country: Annotated[
        str | None, typer.Option(help="The country to take from a file with several.")
    ] = None,
    year: Annotated[
        str | None, typer.Option(help="A year or period to summarise; by default the last.")
    ] = None,
    sex: Annotated[str, typer.Option(help="female, male or both.")] = "both",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A hint, such as unit=thousands."),
    ] = None,
) -> None:
    """Show what is understood of a demographic data file."""
    from abm.demography import inspection
    from abm.scenario.overrides import overridden, parse_assignments

    changes = {
        key.removeprefix("demography.hints."): value
        for key, value in parse_assignments(assignments or []).items()
    }
    found = inspection.inspect(file, country, year, sex, overridden({}, changes))
    summary = {name: value for name, value in asdict(found).items() if value is not None}
    if as_json:
        typer.echo(json.dumps(summary))
        return
    lines = {
        "kind": f"{found.kind} ({', '.join(found.measures)})",
        "years": f"{found.years[0]} to {found.years[-1]}",
        "ages": found.ages or "none",
        "sexes": ", ".join(found.sexes),
        "figures for": f"{found.period}, {'both sexes' if found.sex == 'both' else found.sex}",
        **{name: form.format(summary[name]) for name, form in _FIGURES.items() if name in summary},
    }
    for name, text in lines.items():
        typer.echo(f"{name.replace('_', ' ').capitalize():<17}{text}")
    for note in found.notes:
        typer.echo(f"- {note}")
