"""How long computations say what they are doing, without printing anything themselves."""

from collections.abc import Callable

Progress = Callable[[str, str], None]
"""Called with the stage under way and a short detail, such as the year or the residual."""


def silent(stage: str, detail: str) -> None:
    """Report nothing."""


COMPILING = "Compiling (once; later runs start at once)"
LONG_KERNELS = {
    "solve_in_lanes": "the household's problem",
    "follow_in_lanes": "the distribution of households",
    "ask": "their bids",
}
"""In the order in which a run needs them. The others take a moment each."""


def compiling(kernel: str) -> str:
    """Return the stage in which one of the `LONG_KERNELS` is compiled."""
    part = list(LONG_KERNELS).index(kernel) + 1
    return f"{COMPILING}, part {part} of {len(LONG_KERNELS)}: {LONG_KERNELS[kernel]}"
