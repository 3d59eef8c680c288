"""The paper's calibration (Table 2, as rounded there) and its experiment (section 3.1)."""

from typing import Self

from pydantic import model_validator

from abm.scenario.fields import Settings, within

PERIOD_YEARS = 30
SHOCK_PERIOD = 3

TABLE_2_SYMBOLS = {
    "discount_factor": "beta",
    "firm_discount_factor": "beta_e",
    "goods_capital_share": "mu_c",
    "building_capital_share": "mu_h",
    "building_land_share": "mu_l",
    "goods_adjustment_cost": "phi_kc",
    "building_adjustment_cost": "phi_kh",
    "goods_capital_depreciation": "delta_kc",
    "building_capital_depreciation": "delta_kh",
    "house_depreciation": "delta_h",
    "house_weight": "j_h",
    "land_weight": "j_l",
    "work_weight": "tau",
    "work_curvature": "eta",
    "sector_attachment": "xi",
    "pension_share": "tax",
}


class Parameters(Settings):
    """Rates are per period of 30 years. Growth rates are log changes."""

    discount_factor: float = within(0.55, 0.05, 0.9)
    """Households' weight on retirement."""
    firm_discount_factor: float = within(0.275, 0.05, 0.9)
    """Firms' weight on the next period."""
    goods_capital_share: float = within(0.46, 0.05, 0.8)
    """Capital's share in making goods."""
    building_capital_share: float = within(0.24, 0.01, 0.8)
    """Capital's share in building."""
    building_land_share: float = within(0.1, 0.01, 0.8)
    """Land's share in building."""
    goods_adjustment_cost: float = within(11.0, 0, 100)
    """The cost of moving the goods sector's capital off its trend."""
    building_adjustment_cost: float = within(10.0, 0, 100)
    """The same for builders' capital."""
    goods_capital_depreciation: float = within(1.0, 0.05, 1)
    """The share of the goods sector's capital that wears out."""
    building_capital_depreciation: float = within(1.0, 0.05, 1)
    """The share of builders' capital that wears out."""
    house_depreciation: float = within(0.7, 0.05, 1)
    """The share of structures that wears out."""
    house_weight: float = within(0.12, 0.001, 2)
    """The weight of structures in utility; that of goods is one."""
    land_weight: float = within(0.045, 0.001, 2)
    """The weight of land in utility."""
    work_weight: float = within(1.0, 0.1, 10)
    """The dislike of work."""
    work_curvature: float = within(0.5, 0, 10)
    """The inverse of the Frisch elasticity of hours."""
    sector_attachment: float = within(1.0, 0, 10)
    """How hard it is to move hours between the sectors; at 0 they pay the same wage."""
    pension_share: float = within(0.4, 0, 0.9)
    """The share of wages and dividends that goes to retirees."""

    survival_before: float = within(0.8, 0.1, 1)
    """The share of workers who live to retire, in periods 1 and 2."""
    survival_after: float = within(0.9, 0.1, 1)
    """The same from period 3."""
    workforce_growth: float = within(-0.1, -1, 1)
    """Growth in the number of workers."""
    land_growth: float = within(0.0, -0.5, 1)
    """Growth in the area of land. New land belongs to the firms, and so to everyone."""
    goods_technology_growth: float = within(0.0, -1, 1)
    """Growth in the productivity of the goods sector."""
    building_technology_growth: float = within(0.0, -1, 1)
    """Growth in the productivity of builders."""
    investment_technology_growth: float = within(0.0, -1, 1)
    """Growth in the capital that a unit of goods buys for the goods sector."""
    growth_periods: int = within(1, 1, 10)
    """For how many periods, from period 3, the five growth rates apply."""

    @model_validator(mode="after")
    def _leave_a_share_for_labour(self) -> Self:
        if self.building_capital_share + self.building_land_share > 0.9:
            raise ValueError("building_capital_share + building_land_share must be at most 0.9.")
        return self
