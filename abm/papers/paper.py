"""What a paper's package hands to `replicate`.

Each package holds its printed figures in `published.csv`, one a row under `value`, and a `Paper`
called `PAPER` in `report.py`. Its `reproduce` is told which tables are wanted, not what they say.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Generic, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from abm.progress import Progress
from abm.scenario.fields import Settings

Parameters = TypeVar("Parameters", bound=Settings)

Key = tuple[str | int, ...]
"""The values of a paper's key columns in one row of `published.csv`. They are matched as text."""


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What solving a paper's model gave."""

    figures: Mapping[Key, float]
    """Our figure for each published one that a model can give. Other keys are passed over."""
    notes: Sequence[str]
    """A sentence or two on every fitted number and every mismatch."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Results with no printed counterpart, by file stem. The index is neither shown nor saved."""
    charts: Mapping[str, Figure] = field(default_factory=dict)
    """By file stem."""


@dataclass(frozen=True, kw_only=True)
class Paper(Generic[Parameters]):
    """A paper's parameters, and how to recompute its figures from them."""

    citation: str
    parameters: type[Parameters]
    """Its defaults are the readings that reproduce the paper."""
    keys: tuple[str, ...]
    """The columns of `published.csv` that identify a figure. The first names the table."""
    reproduce: Callable[[Parameters, Sequence[str], Progress], Findings]
    """Called with the parameters, the names of the tables wanted, and a progress report."""
    across: str | None = None
    """A key column whose values are printed side by side."""


def read_published(name: str) -> pd.DataFrame:
    """Read a paper's printed figures. Table names stay text, since 2.1 is not 2.10."""
    with (files("abm.papers") / name / "published.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, converters={0: str})
