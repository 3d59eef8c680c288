"""Expected values are the paper's, or those of an independent implementation."""

import numpy as np
import pytest

from abm.errors import InputError
from abm.papers import replicate, sun

DEFAULTS = sun.Parameters()


@pytest.fixture(scope="module")
def result():
    return replicate("sun")


def test_table_4_matches_to_every_printed_digit(result):
    table = result.comparison.query("source == 'Table 4'")
    assert len(table) == 6
    assert list(table["model"].round(2)) == list(table["value"])


def test_turning_points_and_inputs_are_the_papers(result):
    rows = result.comparison
    exact = rows[(rows["unit"] == "period") | rows["source"].isin(["Table 2", "Section 3.1"])]
    assert list(exact["model"]) == pytest.approx(list(exact["value"]), abs=0.005)
    assert rows["model"].notna().all()


@pytest.mark.parametrize(
    ("series", "periods_2_to_5"),
    [
        ("house_price", [1.200, 1.576, -0.528, 0.109]),
        ("land_price", [7.039, 2.150, -2.465, -2.411]),
        ("worker_consumption", [-0.567, 4.254, -0.386, -0.331]),
        ("retiree_consumption", [1.459, -14.988, -9.900, -10.014]),
        ("worker_utility", [-0.304, 5.420, 0.439, 0.417]),
        ("retiree_utility", [1.239, -17.747, -11.359, -11.570]),
    ],
)
def test_paths_match_an_independent_implementation(result, series, periods_2_to_5):
    path = result.tables["transition"].set_index("period")
    assert list(path.loc[2:5, series]) == pytest.approx(periods_2_to_5, abs=0.001)


def test_steady_states_match_an_independent_implementation():
    names = ["house_price", "land_price", "worker_consumption", "retiree_consumption", "firm_land"]
    longevity = sun.Parameters(workforce_growth=0)
    before, after = sun.steady_state(longevity), sun.steady_state(longevity, final=True)
    expected = [0.210498, 0.008667, 0.063643, 0.069959, 0.048102]
    assert list(before[names]) == pytest.approx(expected, abs=1e-6)
    expected = [0.212773, 0.009353, 0.063448, 0.063272, 0.045300]
    assert list(after[names]) == pytest.approx(expected, abs=1e-6)


def test_balance_lines_and_appendix_d_match_an_independent_implementation(result):
    lines = result.tables["balance_lines"]
    assert list(lines["house_price"]) == pytest.approx([0, 5.34, 10.75, 16.21, 21.71], abs=0.01)
    assert list(lines["land_price"]) == pytest.approx([0, 3.74, 7.61, 11.59, 15.69], abs=0.01)
    land = result.tables["sensitivity"].set_index("raised")["land_price"]
    largest = ["pension_share", "discount_factor"]
    assert list(land[largest]) == pytest.approx([5.88, 8.81], abs=0.01)
    assert land.drop(largest).between(7.345, 7.945).all()


GROWING = sun.Parameters(
    survival_after=0.8,
    workforce_growth=-0.05,
    land_growth=0.1,
    goods_technology_growth=0.2,
    building_technology_growth=0.15,
    investment_technology_growth=0.07,
    goods_capital_depreciation=0.8,
    building_capital_depreciation=0.6,
    growth_periods=2,
)


@pytest.mark.parametrize("parameters", [DEFAULTS, GROWING])
def test_the_goods_market_clears_although_it_is_not_imposed(parameters):
    assert sun.transition(parameters)["excess_goods"].abs().max() < 1e-9


def test_growth_moves_prices_as_in_equations_24_and_25():
    output, crowding = (0.2 + 0.46 * 0.07) / (1 - 0.46), -0.05 - 0.1
    per_period = [(1 - 0.24) * output - 0.15 + 0.1 * crowding, output + crowding]
    effects = sun.long_run_effects(GROWING)["overall"]
    assert list(effects) == pytest.approx(200 * np.array(per_period))


def test_without_a_shock_the_steady_state_lasts():
    calm = sun.Parameters(
        survival_after=0.8, workforce_growth=0, building_capital_depreciation=0.5, work_weight=2
    )
    assert sun.transition(calm).abs().max(axis=None) < 1e-8


def test_without_adjustment_costs_there_is_no_undershoot():
    free = sun.Parameters(goods_adjustment_cost=0, building_adjustment_cost=0)
    long_run = sun.long_run_effects(free).loc["house_price", "overall"]
    assert sun.transition(free).loc[3:, "house_price"].min() > long_run - 1e-6


def test_a_survival_rate_in_percent_is_refused():
    with pytest.raises(InputError, match="at most 1"):
        sun.balance_lines(DEFAULTS, [85, 90])


def test_shares_must_leave_room_for_labour():
    with pytest.raises(InputError, match="building_land_share"):
        replicate("sun", changes={"building_capital_share": 0.5, "building_land_share": 0.5})
