"""The paper's calibration (its Tables 1 and 2), and the grids."""

from typing import Literal

from pydantic import field_validator

from abm.scenario.fields import Settings, within

Education = Literal["high", "low"]
EDUCATIONS: tuple[Education, ...] = ("high", "low")
FIRST_AGE, LAST_AGE = 22, 80


class Parameters(Settings):
    """Money is in units of a highly educated household's income at 22. Rates are per year."""

    risk_aversion: float = within(1.43, 1.05, 4)
    """The curvature of utility in consumption (gamma)."""
    discount_factor: float = within(1 / 1.02, 0.8, 1.05)
    """The weight on next year's utility (beta)."""
    house_exponent: float = within(0.026, -1, 1)
    """Owning a house scales the utility of consumption by the exponential of this (theta)."""
    house_benefit: float = within(0.11, -1, 2)
    """Owning a house adds this to utility (mu)."""
    flat_benefit_ratio: float = within(0.6, 0, 1)
    """The share of those two terms that a flat gives (phi)."""

    interest_rate: float = within(0.018, -0.02, 0.1)
    """The real rate on savings and debt. The paper's text has 1.5%, but its Table 1 fits."""
    loan_to_value: float = within(0.9, 0, 1)
    """The largest new loan, as a share of the home's price."""
    loan_to_income: float = within(3.0, 0, 10)
    """The largest new loan, as a multiple of income or of the pension."""
    transaction_cost: float = within(0.05, 0, 0.25)
    """The share of the price lost on each sale and on each purchase (F)."""

    house_price: float = within(4.67, 0.5, 30)
    """The price of a house when the household is 22."""
    flat_price_ratio: float = within(0.6, 0.1, 1)
    """A flat's price relative to a house's (kappa)."""
    price_trend: float = within(0.0232, -0.03, 0.05)
    """The yearly growth of the trend in the log price."""
    price_persistence: float = within(0.94, 0, 0.99)
    """The share of the log price's gap to trend that lasts a year."""
    price_variance: float = within(0.008, 0.000001, 0.03)
    """The variance of the yearly shock to the log price."""

    income_high: float = within(1.0, 0.2, 5)
    """Mean income at 22 with high education."""
    income_low: float = within(0.8, 0.2, 5)
    """The same with low education."""
    income_growth_high: float = within(0.042, -0.02, 0.08)
    """Log income gains this times the years since 22 (a1)."""
    income_growth_low: float = within(0.022, -0.02, 0.08)
    """The same with low education."""
    income_curvature_high: float = within(-0.00082, -0.0015, 0)
    """Log income gains this times the square of those years (a2)."""
    income_curvature_low: float = within(-0.00037, -0.0015, 0)
    """The same with low education."""
    income_variance_high: float = within(0.035, 0.000001, 0.1)
    """The variance of the yearly permanent shock to log income."""
    income_variance_low: float = within(0.044, 0.000001, 0.1)
    """The same with low education."""
    retirement_age: int = within(66, 30, LAST_AGE)
    """The first year on a pension. Life ends after 80."""
    replacement_rate: float = within(0.7, 0.1, 1.5)
    """The pension, as a share of the last earnings."""
    initial_wealth: float = within(0.0, 0, 50)
    """Everyone's savings at 22. The paper draws them from a distribution that it does not give."""

    asset_points: int = within(105, 20, 400)
    """The size of each tenure's grid of savings and debt."""
    income_points: int = within(15, 3, 41)
    """The number of income states at each age."""
    price_points: int = within(15, 3, 41)
    """The number of price states. It is odd, so that life can start at the middle one."""
    grid_width: float = within(2.0, 1, 4)
    """Fitted. The income and price states reach this many standard deviations each way."""
    households: int = within(40_000, 100, 400_000)
    """The number simulated in each education group. Each has its own path of prices."""
    seed: int = within(0, 0, 2**32 - 1)
    """It fixes the households' luck, which is the same in every experiment."""

    @field_validator("price_points")
    @classmethod
    def _check_odd(cls, points: int) -> int:
        if points % 2 == 0:
            raise ValueError("it must be odd")
        return points
