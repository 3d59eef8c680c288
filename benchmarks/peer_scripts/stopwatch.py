"""The one way in which we and our peers are timed."""

import statistics
import time
from collections.abc import Callable


def timed(work: Callable[[], object], repeats: int) -> dict[str, float]:
    """Return the median wall and processor seconds, after one call to warm up."""
    work()
    wall, processor = [], []
    for _ in range(repeats):
        started, used = time.perf_counter(), time.process_time()
        work()
        wall.append(time.perf_counter() - started)
        processor.append(time.process_time() - used)
    return {"wall": statistics.median(wall), "processor": statistics.median(processor)}
