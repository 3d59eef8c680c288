"""How long computations say what they are doing, without printing anything themselves."""

from collections.abc import Callable

Progress = Callable[[str, str], None]
"""Called with the stage under way and a short detail, such as the year or the residual."""


def silent(stage: str, detail: str) -> None:
    """Report nothing."""
