"""The public functions agree on their arguments."""

import inspect

import pytest

import abm


@pytest.mark.parametrize("name", ["steady", "solve", "sweep", "decompose", "calibrate"])
def test_every_function_of_a_scenario_takes_its_arguments_as_run_does(name):
    ours, runs = (inspect.signature(getattr(abm, each)).parameters for each in (name, "run"))
    assert {"scenario", "changes", "data", "country", "draft", "progress"} <= set(ours)
    assert ("out" in ours) == ("overwrite" in ours)
    assert all(ours[key] == runs[key] for key in set(ours) & set(runs))
