"""The choices that the paper leaves open."""

from abm.scenario.fields import Settings, within


class Parameters(Settings):
    """Money is in dollars of 1982."""

    trials: int = within(14, 12, 60)
    """The years in which a household could move. The panel has 15 waves."""
    pooled_from: int = within(10, 6, 12)
    """Table 2.9's cells from this many moves on count as one in the mixture's fit. Inferred."""

    age: float = within(70.0, 55, 100)
    """The age of the household for which the probits predict."""
    wealth: float = within(10_000.0, -100_000, 2_000_000)
    """Its wealth. The default is that of the paper's charts."""
    income: float = within(5_000.0, 0, 200_000)
    """Its income after tax. The default is that of the paper's charts."""

    households: int = within(1_131, 100, 20_000)
    """The size of each synthetic panel on which the LM2 test is tried."""
    missing_share: float = within(0.2, 0, 0.7)
    """The share of household-years that those panels lack."""
    panels: int = within(1_000, 4, 100_000)
    """How many panels have no household effect. Each size of effect gets a quarter as many."""
    seed: int = within(0, 0, 2**32)
    """The seed of those panels."""
