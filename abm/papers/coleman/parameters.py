"""The paper's calibration (its Table 7). The defaults are the first section of Table 2."""

from typing import Literal, Self

from pydantic import model_validator

from abm.scenario.fields import Settings, within

FITTED_DRIFT_PER_INFLATION = -0.06


class Parameters(Settings):
    """Money is in real dollars, and rates are per year. Small houses are flats."""

    lowest_income: float = within(20_000.0, 1_000, 1_000_000)
    """The bottom of the even spread of incomes in the first decade of work."""
    highest_income: float = within(80_000.0, 1_000, 1_000_000)
    """The top of that spread."""
    income_pairs: int = within(200, 10, 2_000)
    """Half the number of income types. They come in pairs because of inheritance."""
    peak_income_ratio: float = within(1.5, 0.1, 5)
    """Income in the other 30 years of work, relative to the first decade."""
    retired_income_ratio: float = within(0.1, 0, 5)
    """The same in retirement, before the pension."""
    discount_factor: float = within(0.97, 0.8, 1.1)
    """The weight on next year's utility."""
    renting_benefit: float = within(0.33, 0, 3)
    """Utility from a rented flat, beside log consumption. Living with parents gives none."""
    flat_benefit: float = within(0.35, 0, 3)
    """Utility from an owned flat."""
    house_benefit: float = within(0.45, 0, 3)
    """Utility from an owned large house."""

    interest_rate: float = within(0.05, 0.001, 0.15)
    """The real rate on savings and debt, before tax."""
    inflation: float = within(0.02, 0, 0.2)
    """It matters because nominal interest is taxed, and speeds up repayment."""
    loan_to_value: float = within(0.8, 0, 1)
    """The largest gross loan, as a share of the home's price, in the first 20 years."""
    debt_service: float = within(0.3, 0, 1)
    """The largest share of income that may go on the mortgage in those years."""
    mortgage_years: float = within(25.0, 10, 100)
    """The term that sets the size of repayments."""
    reverse_mortgage: float = within(0.0, 0, 0.35)
    """The share of the home's price that every retiree draws on retiring."""
    inheritance: Literal["alternate", "own"] = "alternate"
    """Every second type inherits two homes, or each inherits the home of its own type."""

    low_tax: float = within(0.2, 0, 0.9)
    """The tax on interest for incomes below the threshold."""
    high_tax: float = within(0.33, 0, 0.9)
    """The tax on interest for other incomes, and on landlords' rent."""
    tax_threshold: float = within(50_000.0, 0, 10_000_000)
    """The annual income at which the high rate starts."""
    tax_take: float = within(0.1, 0, 0.4)
    """What those taxes and one on consumption raise, as a share of income. It moves no choice."""
    pension: float = within(25_000.0, 0, 1_000_000)
    """The annual pension."""
    medical_cost: float = within(15_000.0, 0, 1_000_000)
    """The annual cost of a retiree's care. Inferred from the paper's 3:5 ratio to pensions."""
    funding: Literal["pension", "pension_and_medical", "self"] = "pension"
    """What a tax on wages pays for after ten years of retirement. With `self` it pays nothing,
    and ten years' pension is spread over the whole retirement."""

    flat_intercept: float = within(-80_000.0, -10_000_000, 10_000_000)
    """A flat costs this, plus the slope times all dwellings in a population of 2,000."""
    flat_slope: float = within(150.0, 0, 10_000)
    """See `flat_intercept`."""
    premium_intercept: float = within(100_000.0, -10_000_000, 10_000_000)
    """A large house costs this much more, plus the slope times all large houses."""
    premium_slope: float = within(15.0, 0, 10_000)
    """See `premium_intercept`."""
    price_drift: float = within(0.0, -0.02, 0.02)
    """Real growth in prices and rents. A true steady state has none."""
    fitted_drift: bool = False
    """Add a drift of -0.06 times inflation, which was fitted to the first column of Table 2."""
    price_divisor: float = within(1.048, 0.5, 2)
    """Fitted. The paper's tables seem to divide prices by it; households pay the full price."""

    @model_validator(mode="after")
    def _check_incomes(self) -> Self:
        if self.lowest_income > self.highest_income:
            raise ValueError("lowest_income must not exceed highest_income.")
        return self
