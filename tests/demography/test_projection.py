import json
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import tomli_w

from abm.demography.life_table import life_expectancy, model_death_rates
from abm.demography.projection import project
from abm.errors import InputError
from abm.scenario.checking import checked
from abm.scenario.demography import Demography

AGEING = Demography(
    life_expectancy={2020: 76, 2030: 76, 2070: 84},
    total_fertility={2030: 1.8, 2050: 1.3},
    migration_rate=3,
)


def migrants(found):
    return found.people[1:, 1:100] - found.survival[1:, 1:100] * found.people[:-1, :99]


def test_replacement_is_stationary():
    found = project(Demography(), 2020, 200)
    assert np.abs(found.people / found.final_people - 1).max() < 1e-12
    assert found.people[0, 20:].sum() == pytest.approx(1_000_000)
    # A stationary population is its yearly births times its life expectancy.
    births = found.people[0, 0] / found.survival[0, 0]
    assert found.people[0].sum() / births == pytest.approx(76)
    assert 2.05 < found.total_fertility[0] < 2.15


def test_the_opening_population_is_stable_and_obeys_lotka():
    found = project(Demography(net_reproduction=0.8), 2020, 50, hold_until=2100)
    growth = found.people[1:] / found.people[:-1]
    assert np.ptp(growth) < 1e-12
    assert found.parent_age_shares[0] @ growth[0, 0] ** np.arange(101) == pytest.approx(0.8)


def test_migration_is_the_stated_rate_and_mostly_young():
    found = project(AGEING, 2020, 100, hold_until=2120)
    moved = migrants(found)
    assert moved.sum(axis=1) / found.people[:-1].sum(axis=1) == pytest.approx(0.003, rel=0.005)
    assert moved[0, 17:39].sum() > 0.6 * moved[0].sum()
    closed = project(AGEING.model_copy(update={"migration_rate": 0.0}), 2020, 100)
    assert np.abs(migrants(closed)).max() < 1e-9


def test_paths_hold_through_the_reported_years_and_then_settle():
    short = project(AGEING, 2020, 120, hold_until=2100)
    long = project(AGEING, 2020, 1500, hold_until=2100)
    assert short.last_given_year == 2070
    assert short.total_fertility[80] == 1.3 < short.total_fertility[81]
    assert short.life_expectancy[[0, 30, 119]] == pytest.approx([76, 80, 84])
    assert np.array_equal(long.people[:120], short.people)
    assert long.people[-1] == pytest.approx(short.final_people, rel=1e-9)
    assert long.parent_age_shares[-1] == pytest.approx(short.final_parent_age_shares)
    assert short.parent_age_shares.sum(axis=1) == pytest.approx(np.ones(220))


def test_earlier_entries_are_a_history():
    whole, later = project(AGEING, 2020, 100), project(AGEING, 2060, 60)
    assert np.ptp(later.people / whole.people[40:]) < 1e-12


def test_what_is_not_yet_known_is_not_expected():
    true = project(AGEING, 2020, 200, hold_until=2150)
    midway = project(AGEING, 2020, 200, hold_until=2150, known_until=2040)
    assert np.array_equal(midway.people[:21], true.people[:21])
    assert midway.total_fertility[20:131] == pytest.approx(1.55)
    calm = project(Demography(total_fertility=1.8, migration_rate=3), 2020, 200, hold_until=2150)
    before = project(AGEING, 2020, 200, hold_until=2150, known_until=2030)
    assert before.people == pytest.approx(calm.people, rel=1e-12)
    assert before.final_people == pytest.approx(calm.final_people, rel=1e-12)


@pytest.mark.parametrize("expectancy", [25, 110])
@pytest.mark.parametrize("fertility", [0.3, 10])
@pytest.mark.parametrize("migration", [-20, 50])
def test_the_corners_of_the_ranges_leave_people_at_every_age(expectancy, fertility, migration):
    settings = Demography(
        life_expectancy=expectancy, total_fertility=fertility, migration_rate=migration
    )
    found = project(settings, 2020, 200, hold_until=2170)
    assert np.isfinite(found.people).all() and (found.people > 0).all()
    assert ((found.survival > 0) & (found.survival < 1)).all()


def test_model_mortality_is_human_and_falls_at_every_age():
    rates = model_death_rates(np.array([30.0, 45, 60, 76, 84, 100]))
    assert (np.diff(rates[:, :101], axis=0) < 0).all()
    assert 0.2 < rates[0, 0] < 0.4 and rates[4, 0] < 0.004
    at_65 = life_expectancy(rates[:, 65:])
    assert 8 < at_65[0] < 11 and 20 < at_65[4] < 24


def test_two_measures_of_fertility_are_refused():
    with pytest.raises(InputError, match=r"demography\.total_fertility.*demography\.net_repro"):
        checked(Demography, {"total_fertility": 1.5, "net_reproduction": 0.7})


def test_settings_survive_a_round_trip_through_toml():
    hints = {"rates": {"unit": "per_thousand", "age_column": 2, "where": {"Variant": "Low"}}}
    settings = checked(Demography, {**AGEING.model_dump(), "data": ["rates.csv"], "hints": hints})
    with_text_keys = json.loads(json.dumps(settings.model_dump(exclude_none=True)))
    text = tomli_w.dumps(with_text_keys)
    assert checked(Demography, tomllib.loads(text)) == settings


def test_headline_paths_load_no_heavy_library():
    script = (
        "import sys; from abm.demography.projection import Demography, project;"
        "project(Demography(), 2020, 9); assert not {'pandas', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
