"""Projections from files, alone and mixed with headline paths."""

import numpy as np
import pytest

from abm.demography.inspection import inspect
from abm.demography.projection import data_years, project
from abm.errors import InputError
from abm.scenario.demography import Demography
from tests.demography.made_up import (
    ABRIDGED,
    FERTILITY,
    FIVES,
    TOTAL_FERTILITY,
    WOMEN,
    WOMEN_LIVE,
    label,
    people,
    rate,
    table,
)

RATES = table(["year", "age", "mx"], *([2000, label(g), rate(*g)] for g in ABRIDGED))
COUNTS = table(["year", "age", "population"], *([2020, label(g), people(*g)] for g in FIVES))


def settings_for(*paths, **others):
    return Demography(data=tuple(map(str, paths)), **others)


def test_single_ages_are_recovered_from_five_year_groups(write):
    history = {"total_fertility": {1990: 2.8, 2010: 1.4, 2030: 1.8}, "life_expectancy": 78}
    true = project(Demography(**history, migration_rate=4), 2000, 41, hold_until=2040)
    rows = (
        [2000 + row, label(g), round(true.people[row, g[0] : g[1]].sum())]
        for row in range(0, 41, 5)
        for g in FIVES
    )
    settings = settings_for(write(table(["year", "age", "population"], *rows)), **history)
    found = project(settings, 2000, 41, hold_until=2040)
    assert found.people[::5].sum(axis=1) == pytest.approx(true.people[::5].sum(axis=1), rel=1e-5)
    # Groups cannot show the kink in births of 2010, so the cohorts around it are the least exact.
    errors = found.people / true.people - 1
    assert np.sqrt(np.mean(errors**2)) < 0.01 and np.abs(errors).max() < 0.05
    assert found.total_fertility == pytest.approx(true.total_fertility, rel=0.05)
    unaware = project(settings, 2000, 41, hold_until=2040, known_until=2012)
    assert np.array_equal(unaware.people[:13], found.people[:13])
    assert unaware.total_fertility[40] == found.total_fertility[12]


def test_mortality_from_a_file_and_the_rest_from_the_settings(write):
    found = project(settings_for(write(RATES), total_fertility=1.5), 2000, 80, hold_until=2079)
    assert found.life_expectancy == pytest.approx(WOMEN_LIVE, abs=0.05)
    assert found.total_fertility == pytest.approx(1.5)
    assert found.people[0, 20:].sum() == pytest.approx(1_000_000)
    assert "Mortality by age, 2000: table.csv." in found.notes


def test_later_entries_continue_a_file(write):
    found = project(settings_for(write(RATES), life_expectancy={1990: 50, 2040: 90}), 2000, 60)
    expected = [WOMEN_LIVE, (WOMEN_LIVE + 90) / 2, 90]
    assert found.life_expectancy[[0, 20, 59]] == pytest.approx(expected, abs=0.05)


def test_gaps_are_interpolated_and_the_glide_follows_the_file(write):
    path = write(table(["year", "TFR"], [2000, 2.0], [2005, ".."], [2010, 1.5]))
    found = project(settings_for(path, glide_years=10), 2000, 60, hold_until=2059)
    assert found.total_fertility[[0, 5, 10]] == pytest.approx([2.0, 1.75, 1.5])
    assert found.total_fertility[20] == pytest.approx(
        project(Demography(), 0, 1).total_fertility[0]
    )
    assert any("interpolated" in note for note in found.notes)


def test_a_late_count_is_traced_back_without_a_jump(write):
    settings = settings_for(write(RATES, "a.csv"), write(COUNTS, "b.csv"), total_fertility=3)
    assert data_years(settings) == (2000, 2020)
    found = project(settings, 2000, 30)
    assert found.people[20].sum() == pytest.approx(WOMEN)
    assert found.people[1:, 1:90] == pytest.approx(
        found.survival[1:, 1:90] * found.people[:-1, :89]
    )


def test_counts_of_deaths_and_births_become_rates(write, tmp_path):
    write(COUNTS.replace("population", "females"), "population.csv")
    deaths = ([2020, label(g), round(people(*g) * rate(*g))] for g in FIVES)
    write(table(["year", "age", "females"], *deaths), "deaths.csv")
    births = ([2020, a, round(people(a, a + 5) * value / 1000)] for a, value in FERTILITY.items())
    write(table(["year", "age", "births"], *births), "births.csv")
    found = inspect(tmp_path, sex="female")
    assert found.life_expectancy == pytest.approx(WOMEN_LIVE, abs=0.05)
    assert found.total_fertility == pytest.approx(TOTAL_FERTILITY, abs=0.001)


def test_files_that_cannot_drive_a_projection_are_refused(write):
    with pytest.raises(InputError, match="both sexes"):
        project(settings_for(write(COUNTS.replace("population", "female population"))), 2020, 5)


def test_a_changed_file_is_read_again(write):
    for value in (1.5, 1.25):
        path = write(table(["year", "TFR"], [2000, value]))
        assert project(settings_for(path), 2000, 1).total_fertility[0] == value
