"""Expected values are the paper's, from quadrature, or those of an independent implementation."""

import numpy as np
import pytest
from scipy.stats import norm

from abm.errors import InputError
from abm.papers import feinstein, replicate
from abm.papers.feinstein.counts import mixture_shares


def compared(table, **changes):
    rows = replicate("feinstein", only=table, changes=changes).comparison
    return rows.set_index(["column", "kind", "term"]).sort_index()


def test_table_2_9_is_re_estimated():
    rows = compared("2.9")
    single, mixed = rows.loc["model1"], rows.loc["model2"]
    assert single.loc[("parameter", "rate"), "model"] == pytest.approx(0.1361, abs=5e-5)
    assert single.loc[("statistic", "goodness_of_fit"), "model"] == pytest.approx(970.6, abs=0.05)
    assert (single.loc["count", "model"] - single.loc["count", "value"]).abs().max() < 1

    names = ["stayers", "low_share", "low_rate", "high_rate"]
    estimates = mixed.loc["parameter"].loc[names]
    assert list(estimates["model"]) == pytest.approx([0.236, 0.608, 0.119, 0.420], abs=5e-4)
    assert mixed.loc[("statistic", "goodness_of_fit"), "model"] == pytest.approx(14.66, abs=0.005)
    printed = [385, 221, 199, 118, 62, 44, 39, 31, 20, 10, 3, 1, 0]
    assert list(1133 * mixture_shares(14, *estimates["value"])) == pytest.approx(printed, abs=1)


@pytest.mark.parametrize(("trials", "rate"), [(13, 0.147), (15, 0.127)])
def test_the_number_of_trials_can_be_changed(trials, rate):
    ours = compared("2.9", trials=trials).loc[("model1", "parameter", "rate"), "model"]
    assert ours == pytest.approx(rate, abs=5e-4)


def test_the_projections_follow_from_table_2_12():
    by_age, by_event = compared("2.19").loc["all", "percent"], compared("2.20")
    ours = by_age.loc[[f"headage={age}" for age in (55, 60, 65, 72, 80)], "model"]
    assert list(ours) == pytest.approx([11.18, 8.77, 7.41, 6.74, 7.50], abs=0.01)
    assert (by_age["model"] - by_age["value"]).loc["headage=57":].abs().max() <= 0.2
    assert by_age["model"].idxmin() == "headage=72"
    assert ((by_event["model"] - by_event["value"]).abs() <= 0.06).sum() == 17


def test_table_2_1_is_not_table_2_10():
    assert len(compared("2.1")) == 24
    assert len(compared("2.10")) == 15


@pytest.mark.parametrize(
    ("table", "column", "age"),
    [
        ("2.10", "model1", 73.0),
        ("2.10", "model2", 74.8),
        ("2.12", "all", 72.3),
        ("2.13", "owners", 69.4),
        ("2.13", "renters", 79.6),
        ("2.18", "owners", 71.0),
    ],
)
def test_turning_ages(table, column, age):
    assert feinstein.published_probit(table, column).turning_age == pytest.approx(age, abs=0.05)


def test_an_owners_mobility_is_that_of_the_papers_prose():
    chances = feinstein.published_probit("2.13", "owners").probability(
        headage=70, wealthlag=[1e4, 1e4, 14e4], cashlag=[5e3, 4e4, 5e3], liqlag=[0, 1, 0]
    )
    assert list(chances) == pytest.approx([0.041, 0.042, 0.040], abs=0.001)
    assert list(chances) == pytest.approx([0.0408, 0.0426, 0.0399], abs=5e-5)


def test_unknown_probits_and_terms_are_explained():
    with pytest.raises(InputError, match=r"2\.13 owners"):
        feinstein.published_probit("2.13")
    with pytest.raises(InputError, match="Did you mean 'wealthlag'"):
        feinstein.published_probit("2.12").probability(headage=70, wealth=1)


def test_lm2_is_the_papers_formula_with_derivatives_taken_numerically():
    generator = np.random.default_rng(1)
    household = generator.integers(0, 60, 400)
    terms = np.c_[np.ones(400), generator.normal(size=400)]
    moved, slopes = generator.random(400) < 0.3, np.array([-0.5, 0.2])
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)

    def log_likelihoods(slopes, spread):
        index = (terms @ slopes)[:, None] + spread * nodes
        logs = norm.logcdf(np.where(moved[:, None], index, -index))
        each = [logs[household == member].sum(axis=0) for member in np.unique(household)]
        return np.log(np.exp(each) @ weights)

    step = 1e-4
    lm = 2 * (log_likelihoods(slopes, step) - log_likelihoods(slopes, 0)) / step**2
    shifts = step * np.eye(2)
    scores = np.array(
        [log_likelihoods(slopes + d, 0) - log_likelihoods(slopes - d, 0) for d in shifts]
    )
    cross = scores @ lm
    expected = lm.sum() ** 2 / (lm @ lm - cross @ np.linalg.solve(scores @ scores.T, cross))
    test = feinstein.lm2_test(moved, terms, slopes, household)
    assert test.statistic == pytest.approx(expected, rel=1e-4)


def test_a_negative_spread_is_refused():
    with pytest.raises(InputError, match="0 or more"):
        feinstein.rejection_rates(feinstein.Parameters(), spread=-1)


def test_lm2_finds_a_large_household_effect_and_seldom_an_absent_one():
    few = feinstein.Parameters(panels=30)
    assert feinstein.rejection_rates(few)["as_printed"] < 0.25
    assert feinstein.rejection_rates(few, spread=0.3).min() > 0.9


@pytest.mark.slow
def test_lm2_has_the_size_and_power_of_an_independent_implementation():
    rates = replicate("feinstein").tables["rejection_rates"].set_index("effect_spread")
    assert rates.loc[0, "panels"] == 1000
    assert 0.03 <= rates.loc[0, "as_printed"] <= 0.10
    # Within three standard errors of the difference between 250 and 500 draws.
    assert list(rates["as_printed"][1:]) == pytest.approx([0.10, 0.80, 1.00], abs=0.09)
    assert list(rates["one_sided"][1:]) == pytest.approx([0.15, 0.87, 1.00], abs=0.09)
