"""How threads share out the ages of households. No result depends on who takes which."""

from collections.abc import Callable

import numpy as np

from abm.arrays import Ints
from abm.economy.ages import LIFE
from abm.solver.compiled import inlined
from abm.solver.machine import take_ticket
from abm.solver.threads import in_parallel, thread_count

FEW = 2000
"""A load that is not worth waking a thread for."""


def by_ages(work: Callable[[Ints], None], load: float) -> None:
    """Give threads one queue of ages. `load` is about how many households' decisions it takes."""
    queue = np.zeros(1, dtype=np.int64)
    in_parallel(work, [queue] * (1 if load < FEW else thread_count()))


@inlined
def next_age(queue: Ints) -> int:
    """Return an age that no thread has taken yet, or -1."""
    ticket = take_ticket(queue)
    # Out of order, or threads would fight over the cache lines that neighbouring ages' sums share.
    return ticket * 31 % LIFE if ticket < LIFE else -1
