import os
import subprocess
import sys

import pytest

import abm
from abm.agents import precompile


def test_the_second_process_compiles_the_types_that_a_run_uses(ageing):
    model = abm.HousingModel(ageing, households=500)
    model.step()
    model.step()
    for kernel, types in precompile.signatures().items():
        assert types in kernel.signatures, kernel


@pytest.mark.parametrize("executable", ["no-such-python", None])
def test_a_run_goes_on_if_no_second_process_can_start(executable, monkeypatch):
    monkeypatch.setattr(precompile, "is_unfilled", lambda kernel: True)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    monkeypatch.setattr(sys, "executable", executable)
    stages = []
    with precompile.households_compiled(lambda stage, detail: stages.append(stage)):
        stages.append("solved")
    assert stages == ["solved"]


@pytest.mark.slow
def test_the_first_process_finds_the_kernels_compiled(tmp_path):
    script = (
        "from abm.agents.precompile import *\n"
        "for _ in range(2):\n"
        "    with households_compiled(print): pass\n"
        "compile_all()\n"
        "print([len(kernel.stats.cache_misses) for kernel in signatures()])"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    stage, misses = printed.splitlines()
    assert "part 3 of 3" in stage
    assert misses == "[0, 0, 0, 0, 0]"
