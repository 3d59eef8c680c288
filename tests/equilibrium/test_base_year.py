"""With a base year, the stated prices and vacancy hold then, on the path."""

import numpy as np
import pytest

import abm
from abm.economy.economy import with_dates
from abm.equilibrium.anchoring import AnchoringStage
from abm.equilibrium.solve import curves_of, solve_equilibrium
from abm.results.continuum import continuum_tables

STATED = [3.2, 5.2, 1.0, 0.04, 0.04]
HELD = ["price_flat", "price_house", "price_index", "vacancy_flat", "vacancy_house"]
GROWING = {
    "base_year": 2030,
    "years": 30,
    "demography.net_reproduction": {1960: 1.25, 2010: 0.8},
    "demography.life_expectancy": {1960: 68, 2050: 84},
}


def path_of(equilibrium):
    return continuum_tables(equilibrium)[0].set_index("year")


@pytest.fixture(scope="module")
def solved(quick):
    return abm.solve("stationary", quick | GROWING | {"solver.tolerance": 1e-4})


@pytest.fixture(scope="module")
def run(solved):
    model = abm.HousingModel(solved, households=20_000)
    model.run_model()
    return abm.result_of(model)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"supply.kind": "fixed"},
        {"supply.kind": "land"},
        {"supply.kind": "coleman"},
        {"macro.closed": True, "government.property_tax": 0.01},
        {"expectations.kind": "trend"},
        {"expectations": {"kind": "surprise", "news_years": [2040]}},
    ],
    ids=str,
)
def test_the_stated_prices_and_vacancy_hold(changes, quick):
    path = path_of(abm.solve("stationary", quick | GROWING | changes))
    assert path.loc[2030, HELD].tolist() == pytest.approx(STATED, rel=2e-3)


def test_history_is_solved_but_not_reported(solved):
    path = path_of(solved)
    assert path.loc[2030, HELD].tolist() == pytest.approx(STATED, rel=1e-4)
    assert path.index[[0, -1]].tolist() == [2020, 2049]
    assert solved.opening.economy.timeline.years.tolist() == [1990]


@pytest.mark.slow
def test_reporting_the_history_changes_nothing(solved):
    longer = path_of(abm.solve(solved.economy.scenario, {"first_year": 1990, "years": 60}))
    columns = ["price_index", "rent", "ownership", "mortgage_debt", "payroll_tax"]
    assert np.allclose(longer.loc[2020:, columns], path_of(solved)[columns], rtol=1e-3)


def test_both_steady_states_and_the_path_lie_on_one_supply_curve(solved):
    path, anchor = solved.path, solved.opening.opening.anchor
    before = np.vstack([solved.start.stock, path.stock[:-1]])
    prices = [state.path.conditions.price for state in (solved.opening, solved.final)]
    built = [0.015 * state.path.stock for state in (solved.opening, solved.final)]
    prices, built = [*prices, path.conditions.price], [*built, path.stock - 0.985 * before]
    assert np.allclose(
        np.vstack(built), 0.015 * anchor.stock * (np.vstack(prices) / anchor.price) ** 1.5
    )
    assert solved.opening.residual < 1e-4


def test_the_ordinary_search_on_those_curves_finds_the_same_path(solved):
    again = solve_equilibrium(
        solved.economy.scenario, for_households=False, curves=curves_of(solved)
    )
    assert np.allclose(again.path.conditions.price, solved.path.conditions.price, rtol=5e-4)


@pytest.mark.slow
def test_a_stationary_economy_is_the_same_with_any_base_year(quick):
    plain, based = (
        path_of(abm.solve("stationary", quick | {"base_year": year})) for year in (False, 2030)
    )
    columns = [*HELD, "rent", "ownership", "stock_flat"]
    assert np.allclose(based[columns], plain[columns], rtol=2e-3)


def test_households_start_from_history_and_follow_the_path(run):
    gaps = (run.series - run.equilibrium).abs()
    assert gaps["price_index"].max() < 0.005
    assert gaps["ownership"][0] < 0.01 and gaps["mortgage_debt"][0] < 0.02
    assert run.series["households"][0] == pytest.approx(20_000, rel=0.003)


def test_findings_are_measured_from_the_base_year(run):
    change = 100 * (run.equilibrium["price_index"].iloc[-1] - 1)
    (ending,) = (line for line in run.findings() if line.startswith("Prices end"))
    assert f"{abs(change):.1f}% below their 2030 level in 2049, relative to earnings" in ending
    assert all(point.year >= 2030 for point in run.turning_points)
    assert abm.compare(run).by_year["year"].min() == 2030


@pytest.mark.slow
def test_real_prices_stand_beside_where_earnings_grow(quick):
    changes = {"base_year": 2030, "macro.productivity_growth": 0.01}
    findings = " ".join(abm.run("stationary", quick | changes, households=300).findings())
    assert f"relative to earnings (in real terms, {1.01**25 - 1:.1%} above it)" in findings


@pytest.mark.slow
@pytest.mark.parametrize("base_year", [2005, 2060])
def test_a_base_year_outside_the_reported_years_holds_all_the_same(base_year, quick):
    changes = quick | GROWING | {"base_year": base_year}
    short = abm.run("stationary", changes, households=300)
    whole = path_of(
        abm.solve("stationary", changes | {"first_year": min(base_year, 2020), "years": 45})
    )
    assert whole.price_index[base_year] == pytest.approx(1, abs=1e-4)
    assert short.equilibrium.price_index.to_numpy() == pytest.approx(
        whole.price_index.loc[2020:2049], rel=0.01
    )
    assert "these changes are from 2020" in repr(short)


def test_a_distant_base_year_is_refused():
    with pytest.raises(abm.InputError, match="base_year = 1025 is over 200 years"):
        with_dates(abm.load_scenario("ageing", {"base_year": 1025}))


@pytest.mark.slow
def test_the_tax_is_held_from_the_base_year(quick):
    path = path_of(abm.solve("stationary", quick | GROWING | {"government.financing": "pension"}))
    assert np.allclose(path.pension.loc[:2030], 0.4)
    assert np.allclose(path.payroll_tax.loc[2030:], path.payroll_tax[2030])


@pytest.mark.slow
def test_a_decomposition_keeps_one_curve_and_a_comparison_says_when_there_are_two(run, quick):
    cheaper = {"macro.interest_rate": {2035: 0.025, 2036: 0.015}}
    split = abm.decompose("stationary", quick | {"base_year": 2030} | cheaper)
    prices = split.paths.pivot(index="year", columns="shock", values="price_index").loc[2030]
    assert prices["all"] == pytest.approx(1, abs=1e-4)
    assert prices["none"] < 0.98  # the foreseen fall in rates is in the stated prices already

    other = abm.run(run.scenario, cheaper, households=300)
    assert any("different supply curves" in note for note in abm.compare(run, other).notes)
    assert not abm.compare(run, run).notes


def test_a_steady_state_that_stops_the_search_is_named(quick, monkeypatch):
    place = AnchoringStage._place

    def only_roughly(stage, unknowns):
        if stage._for_ends is stage._whole:
            raise abm.ConvergenceError("No final steady state.")
        place(stage, unknowns)

    monkeypatch.setattr(AnchoringStage, "_place", only_roughly)
    with pytest.raises(abm.ConvergenceError, match="No final steady state"):
        abm.solve("stationary", quick | GROWING)
