import threading

import numpy as np
import pytest

from abm.solver.threads import in_parallel


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")


def test_tasks_run_side_by_side_and_answers_keep_their_order():
    together = threading.Barrier(3, timeout=60)

    def square(number):
        together.wait()
        return number**2

    assert in_parallel(square, range(9)) == list(np.arange(9) ** 2)


def test_a_task_may_share_out_work_in_turn():
    sums = in_parallel(lambda count: sum(in_parallel(abs, range(count))), range(6))
    assert sums == [0, 0, 1, 3, 6, 10]


def test_a_failure_on_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_parallel(lambda number: 1 / number, [1, 2, 0, 4, 5])
