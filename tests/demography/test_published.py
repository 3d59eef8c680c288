"""Publishers' own files give the figures that they state, or that follow from their rows."""

import numpy as np
import pytest

from abm.demography.inspection import inspect
from abm.demography.projection import data_years, project
from abm.errors import InputError
from abm.scenario.demography import Demography

TOLERANCES = {"life_expectancy": {"abs": 0.2}, "total_fertility": {"abs": 0.01}}

# file | country | year | sex | figure | value
CHECKS = """\
wpp2024/mxB5.txt|Japan|2017|both|life_expectancy|84.13
wpp2024/mxB5.txt|US|2015-2020|both|life_expectancy|78.48
wpp2024/tfr.txt|Japan|2023|both|total_fertility|1.207908
wpp2024/tfr.txt|United States|2023|both|total_fertility|1.623609
wpp2024/e0B.txt|392|2023|both|life_expectancy|84.7123
wpp2024/e0B5.txt|USA|2015|both|life_expectancy|78.58
wpp2024/migration.txt|Japan|2023|both|migrants|175003
wpp2024/cnmr.txt|Japan|2023|both|migration_rate|1.407
wpp2024/births.txt|Japan|2023|both|births|749884
wpp2024/popprojMed.txt|Japan|2050|both|population|104787616
wpp2019|Japan|2020|both|population|126476500
wpp2019|Japan|2100|both|population|74959400
wpp2019/tfr.txt|Japan|2015-2020|both|total_fertility|1.3697
wpp2019/migration.txt|Japan|2015-2020|both|migrants|357800
un_single_age/JPN/UN_fertility_rates_data.csv||2025|both|total_fertility|1.2249
un_single_age/JPN/UN_mortality_rates_data.csv||2025|both|life_expectancy|85.04
un_single_age/JPN/UN_population_data.csv||2025|both|population|122980149.5
un_downloads/WPP2019_Period_Indicators_Medium.csv|Japan|2017|both|total_fertility|1.37
un_downloads/WPP2019_Period_Indicators_Medium.csv|Japan|2017|both|life_expectancy|84.43
un_downloads/WPP2019_Period_Indicators_Medium.csv|Japan|2017|both|age_at_birth|31.336
un_downloads/WPP2019_PopulationByAgeSex_Medium.csv|Japan|2018|both|population|127202190
un_downloads/WPP2019_FERT_F04_TOTAL_FERTILITY.xlsx|Japan|2017|both|total_fertility|1.3697
un_downloads/WPP2017_FERT_F07_AGE_SPECIFIC_FERTILITY.csv|Japan|2012|both|total_fertility|1.408
un_downloads/WPP2017_FERT_F07_AGE_SPECIFIC_FERTILITY.csv|US|2012|both|total_fertility|1.876
un_downloads/WPP2015_MORT_F17_3_ABRIDGED_LIFE_TABLE_FEMALE.XLS||2012|female|life_expectancy|60.33
un_downloads/WPP2015_FERT_F07_AGE_SPECIFIC_FERTILITY.XLS|Zambia|2012|both|total_fertility|5.45
un_data_portal/un_uk_fert.csv|GBR|2021|both|total_fertility|1.5618
un_data_portal/un_uk_pop.csv||2021|both|population|67281062
un_data_portal/un_uk_deaths.csv||2021|both|deaths|652724
hmd/GBR.Mx_1x1.txt|UK|2016|both|life_expectancy|81.04
hmd/GBR.bltper_1x1.txt||1950|both|life_expectancy|68.63
hmd/CAN.Mx_1x1.txt||2011|both|life_expectancy|81.66
hmd/USA.bltper_5x1.txt||1933|both|life_expectancy|60.88
hmd/USA.bltper_5x1.txt|United States|2010|both|life_expectancy|78.83
hfd/JPNasfrRR.txt||2024|both|total_fertility|1.143
hfd/JPNtfrRR.txt||2024|both|total_fertility|1.143
hfd/USAasfrRR.txt||2023|both|total_fertility|1.622
hfd/DEUTNPasfrRR.txt|Germany|2017|both|total_fertility|1.570
eurostat/estat_demo_frate.tsv|Germany|2019|both|total_fertility|1.54091
national/us_ssa/PerLifeTables_M_Hist_TR2020.csv||2017|male|life_expectancy|75.97
national/us_ssa/PerLifeTables_F_Hist_TR2020.csv||2017|both|life_expectancy|80.96
national/us_ssa/PerLifeTables_M_Alt2_TR2020.csv||2095|male|life_expectancy|83.68
national/us_ssa/PerLifeTables_F_Alt2_TR2020.csv||2095|female|life_expectancy|87.23
national/uk_ons/nationallifetables3yearuk.xlsx||2018|male|life_expectancy|79.37
national/uk_ons/nationallifetables3yearuk.xlsx||2017-2019|female|life_expectancy|83.06
national/germany_destatis/12621-0001_de.csv|Germany|2023|male|life_expectancy|78.47
national/germany_destatis/12621-0001_de.csv||2022/24|female|life_expectancy|83.19
national/japan_ipss_jmd/Mx_1x1.txt||2024|both|life_expectancy|84.12
national/nz_infoshare||2022|both|deaths|38568
national/nz_infoshare||2022|both|population|5124740"""


@pytest.mark.parametrize("check", CHECKS.splitlines())
def test_check_value(check, data):
    name, country, year, sex, figure, value = check.split("|")
    found = getattr(inspect(data / name, country or None, year, sex), figure)
    assert found == pytest.approx(float(value), **TOLERANCES.get(figure, {"rel": 1e-3}))


def test_the_sexes_of_two_files_add_up(data):
    files = (data / f"wpp2024/migration{sex}5.txt" for sex in "FM")
    total = sum(inspect(file, "Japan", "2025-2030").migrants for file in files)
    assert total == pytest.approx(641_400, rel=1e-3)


def adults_in_files(folder, code, year):
    total = 0.0
    for path in folder.glob("pop*.txt"):
        header, *rows = (line.split("\t") for line in path.read_text("utf-8").splitlines())
        if str(year) in header:
            values = [float(row[header.index(str(year))]) for row in rows if row[0] == code]
            total += 1000 * sum(values[4:])
    return total


OTHERS = [
    pytest.param(code, marks=pytest.mark.slow) for code in ("276", "840", "826", "554", "124")
]


@pytest.mark.parametrize("code", ["392", "156", *OTHERS])
def test_projection_follows_the_united_nations(code, data):
    settings = Demography(data=(str(data / "wpp2019"),), country=code)
    assert data_years(settings) == (1950, 2100)
    found = project(settings, 1950, 151)
    for year in (1950, 2050, 2100):
        expected = adults_in_files(data / "wpp2019", code, year)
        assert found.people[year - 1950, 20:].sum() == pytest.approx(expected)
    migration = found.people[1:, 1:100] / (found.survival[1:, 1:100] * found.people[:-1, :99]) - 1
    assert np.abs(migration).max() < 0.04
    assert np.abs(np.diff(migration, 2)).max() < 0.008


@pytest.mark.slow
def test_a_folder_without_ages_takes_its_size_from_the_total(data):
    found = project(Demography(data=(str(data / "wpp2024"),), country="Japan"), 1950, 151)
    assert found.people[2024 - 1950].sum() == pytest.approx(123_434_903)
    assert found.life_expectancy[2023 - 1950] == pytest.approx(84.7123, abs=0.3)
    assert any("sexRatio5.txt is left out" in note for note in found.notes)


@pytest.mark.slow
def test_a_folder_of_several_countries_needs_one_named(data):
    with pytest.raises(InputError, match="different countries"):
        inspect(data / "hfd")
    assert inspect(data / "hfd", "Germany").total_fertility == pytest.approx(1.570, abs=0.01)
