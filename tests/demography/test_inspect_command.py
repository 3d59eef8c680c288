import json

import pytest
import typer
from typer.testing import CliRunner

from abm.cli.inspect import inspect


def run(*arguments):
    app = typer.Typer()
    app.command()(inspect)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def test_json_has_only_the_figures_that_apply(write):
    path = write("year,TFR\n2019,1.7\n2020,1.6\n")
    printed = json.loads(run(path, "--year", 2019, "--json"))
    assert (printed["kind"], printed["years"]) == ("fertility", [2019, 2020])
    assert printed["total_fertility"] == 1.7
    assert "life_expectancy" not in printed


@pytest.mark.parametrize("prefix", ["", "demography.hints.table.", "demography.hints.all."])
def test_hints_are_taken_short_or_as_a_run_takes_them(prefix, write):
    path = write("year,value\n2020,5.1\n")
    hints = ("--set", f"{prefix}measure=population", "--set", f"{prefix}unit=millions")
    assert "5,100,000" in run(path, *hints)
