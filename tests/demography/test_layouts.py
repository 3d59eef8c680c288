"""One made-up country, printed as many different offices might print it."""

import pytest

from abm.demography.inspection import inspect
from tests.demography.made_up import (
    ABRIDGED,
    BOTH_LIVE,
    EVERYONE,
    FERTILITY,
    FIVES,
    MEN,
    MEN_LIVE,
    TOTAL_FERTILITY,
    WOMEN,
    WOMEN_LIVE,
    alive,
    chance,
    label,
    people,
    rate,
    table,
    workbook,
)

EUROPEAN = {"separator": ";", "decimal": ","}
LEVELS = (MEN, 1.0)

MORTALITY = {
    "french, per 100,000": table(
        "Quotients de mortalité pour 100 000 survivants, 2019",
        "",
        ["Âge", "Hommes", "Femmes"],
        *([f"{a} ans", *(1e5 * chance(a, None, k) for k in LEVELS)] for a in range(100)),
        "Champ : France entière",
        **EUROPEAN,
    ),
    "spanish, long with an indicator column": table(
        ["Sexo", "Edad", "Funciones", "Periodo", "Total"],
        *(
            [sex, label(g, "De {} a {} años", "{} y más años"), name, 2019, value]
            for sex, k in (("Hombres", MEN), ("Mujeres", 1))
            for g in ABRIDGED
            for name, value in (
                ("Tasa de mortalidad", 1000 * rate(*g, k)),
                ("Promedio de años vividos", 2.5),
            )
        ),
        **EUROPEAN,
    ),
    "japanese, stacked header": table(
        "2019年 簡易生命表",
        ["年齢", "男", "", "女", ""],
        ["", "死亡率 nqx", "生存数 lx", "死亡率 nqx", "生存数 lx"],
        *(
            [f"{a}歳", *(v for k in LEVELS for v in (chance(a, None, k), round(1e5 * alive(a, k))))]
            for a in range(105)
        ),
    ),
    "survivors only, ages across": table(
        "Number surviving to exact age",
        ["Sex", "Year", *range(0, 105, 5)],
        *(
            [sex, 2019, *(round(1e5 * alive(a, k)) for a in range(0, 105, 5))]
            for sex, k in (("M", MEN), ("F", 1))
        ),
    ),
    "one table under another": table(
        "Life tables 2019",
        *(
            row
            for sex, k in (("Males", MEN), ("Females", 1))
            for row in (
                sex,
                ["Age", "qx", "ex"],
                *([a, chance(a, None, k), 1.5] for a in range(100)),
                "",
            )
        ),
    ),
    "sexes as subheadings, years across": table(
        "Age-specific death rates per 1,000",
        ["Age group", 2018, 2019],
        *(
            row
            for sex, k in (("Men", MEN), ("Women", 1))
            for row in (sex, *([label(g), "..", 1000 * rate(*g, k)] for g in ABRIDGED))
        ),
        separator="\t",
    ),
    "statistical exchange format": table(
        ["DATAFLOW", "LAST UPDATE", "indic_de", "sex", "age", "geo", "TIME_PERIOD", "OBS_VALUE"],
        *(
            ["ESTAT:DEMO_MLIFETABLE(1.0)", "14/03/2024 23:00:00", name, sex, age, "SE", 2019, value]
            for sex, k in (("F", 1), ("M", MEN))
            for a, age in enumerate(["Y_LT1", *(f"Y{a}" for a in range(1, 95)), "Y_GE95"])
            for name, value in (
                ("DEATHRATE", rate(a, 130 if a == 95 else None, k)),
                ("PROBSURV", 0.5),
                ("PYLIVED", 9000),
            )
        ),
    ),
    "aligned, with decimal commas": table(
        "Sterberaten",
        ["Jahr", "Alter", "männlich", "weiblich"],
        *([2019, a, *(rate(a, None, k) for k in LEVELS)] for a in range(100)),
        separator="    ",
        decimal=",",
    ),
    "sex and measure in one heading": table(
        ["", "year", "age", "qx_male", "qx_female"],
        *([a + 1, 2019, f"{a}.0", *(chance(a, None, k) for k in LEVELS)] for a in range(100)),
    ),
    "a sheet for each sex": workbook(
        {
            "Read me": [["Published", 2021], ["Contact", "the office"]],
            **{
                sex: [
                    ["Life table, 2018-2020"],
                    ["Age", "lx", "Lx"],
                    *([a, round(1e5 * alive(a, k)), 5] for a in range(105)),
                ]
                for sex, k in (("Males", MEN), ("Females", 1))
            },
        }
    ),
}

BIRTHS = {
    "ages across, with a total": table(
        "Fertility rates per 1,000 women",
        ["Year", *(f"{a}\u2013{a + 4}" for a in FERTILITY), "Total"],
        [2018, *[":"] * 8],
        [2019, *FERTILITY.values(), 48.1],
    ),
    "german groups that end below an age": table(
        "Geburtenziffern: Lebendgeborene je 1 000 Frauen",
        ["Alter der Mutter", "2019"],
        *([f"{a} bis unter {a + 5} Jahre", value] for a, value in FERTILITY.items()),
        **EUROPEAN,
    ),
    "groups that share their ends": table(
        ["period", "age", "asfr"],
        *(["2019/20", f"{a}-{a + 5}", value / 1000] for a, value in FERTILITY.items()),
    ),
    "an unknown language": table(
        ["Év", "Korcsoport", "Arányszám"],
        *([2019, f"{a}-{a + 4} éves", value] for a, value in FERTILITY.items()),
        **EUROPEAN,
    ),
    "groups that are sums over their ages": table(
        "合計特殊出生率",
        ["年齢", "2019年"],
        ["総数", TOTAL_FERTILITY],
        *([f"{a}~{a + 4}歳", value / 200] for a, value in FERTILITY.items()),
    ),
    "indicators by country, some empty": table(
        '"Data Source","Development Indicators",',
        '"Last Updated Date","2024-06-28",',
        "",
        ["Country Name", "Country Code", "Indicator Name", "Indicator Code", 2018, 2019, ""],
        ["Atlantis", "ATL", '"Fertility rate, total (births per woman)"', "SP.TFRT", "", "", ""],
        ["Sweden", "SWE", "GDP per head", "NY.GDP", 51000.5, 52000.5, ""],
        ["Sweden", "SWE", '"Fertility rate, total"', "SP.TFRT", 1.9, TOTAL_FERTILITY, ""],
    ),
    "countries across": table(
        "Total fertility rate",
        ["Year", "Norway", "Sweden"],
        [2018, 1.2, 1.3],
        [2019, 1.25, TOTAL_FERTILITY],
    ),
    "variants in rows": table(
        ["Variant", "Year", "TFR"],
        ["High", 2019, 2.4],
        ["Medium", 2019, TOTAL_FERTILITY],
        ["Low", 2019, 1.1],
    ),
    "spaces after commas, and a last row of totals": table(
        ["year", "age", "asfr"],
        *([2019, a, value] for a, value in FERTILITY.items()),
        ["Total", "", 318.0],
        separator=", ",
    ),
    "years before the ages": table(
        "ASFR", [2018, 2019, "age"], *([value / 2, value, a] for a, value in FERTILITY.items())
    ),
    "no header": table(*([2019, a, value] for a, value in FERTILITY.items())),
}

POPULATION = {
    "points between thousands": table(
        "Bevölkerung am 31.12.2019",
        ["Alter", "Männer", "Frauen"],
        *(
            [label(g, oldest="{} und älter"), *(f"{people(*g, k):,}" for k in LEVELS)]
            for g in FIVES
        ),
        ["Insgesamt", f"{EVERYONE - WOMEN:,}", f"{WOMEN:,}"],
        separator=";",
    ).replace(",", "."),
    "quoted thousands, shares and overlapping groups": table(
        "Resident population, 1 July 2019",
        ["Age", "Number", "Per cent"],
        ["All ages", f'"{EVERYONE:,}"', 100.0],
        *([label(g), f'"{people(*g) + people(*g, MEN):,}"', 5.1] for g in FIVES),
        ["65 and over", '"1,200,000"', 20.2],
        ["Median age", 40.3, ""],
    ),
    "in thousands, labels printed once": table(
        "Population (thousands)",
        ["Year", "Sex", "Age", "Value"],
        *(
            [
                2019 if (g[0], k) == (0, 1) else "",
                "" if g[0] else sex,
                label(g),
                people(*g, k) / 1e3,
            ]
            for sex, k in (("Female", 1), ("Male", MEN))
            for g in FIVES
        ),
    ),
    "swedish, with regions": table(
        "Folkmängd efter region, ålder, kön och år",
        ["region", "ålder", "kön", "2019"],
        *(
            [region, label(g, "{}-{} år", "{}+ år"), sex, f"{people(*g, k) // part:_}"]
            for region, part in (("Norr", 3), ("Totalt", 1))
            for g in FIVES
            for sex, k in (("män", MEN), ("kvinnor", 1))
        ),
        separator=";",
    ).replace("_", "\u00a0"),
    "sexes as total rows among the ages": table(
        ["Population by age", "2019-01-01"],
        *(
            row
            for sex, k, total in (("Males", MEN, EVERYONE - WOMEN), ("Females", 1, WOMEN))
            for row in ([sex, total], *(["  " + label(g), people(*g, k)] for g in FIVES))
        ),
    ),
    "ages that a spreadsheet took for dates": table(
        ["year", "age", "population"],
        *([2019, label(g), people(*g) + people(*g, MEN)] for g in FIVES),
    )
    .replace(",5-9,", ",05-Sep,")
    .replace("10-14", "Oct-14"),
    "french, with years of birth beside the ages": table(
        "Population totale par sexe et âge au 1er janvier 2019",
        ["Année de naissance", "Âge révolu", "Nombre d'hommes", "Nombre de femmes"],
        *([2018 - a, a, people(a, None, MEN), people(a)] for a in range(90)),
        ["1928 ou avant", "90 ou plus", people(90, 130, MEN), people(90, 130)],
        **EUROPEAN,
    ),
    "danish, sexes printed once": table(
        "Folketal 1. januar",
        ["", "", "2019K1"],
        *(
            ["" if g[0] else sex, label(g, "{}-{} år", "{} år og derover"), people(*g, k)]
            for sex, k in (("Mænd", MEN), ("Kvinder", 1))
            for g in FIVES
        ),
        **EUROPEAN,
    ),
    "italian, up to an age": table(
        "Popolazione 2019",
        ["Classe di età", "Maschi", "Femmine"],
        *([label(g) if g[0] else "fino a 4 anni", *(people(*g, k) for k in LEVELS)] for g in FIVES),
        **EUROPEAN,
    ),
    "sex and age in one heading": table(
        "Population",
        [
            "year",
            *(f"{sex}_{label(g, '{}_{}', '{}_plus')}" for sex in ("male", "female") for g in FIVES),
        ],
        [2019, *(people(*g, k) for k in LEVELS for g in FIVES)],
    ),
}


@pytest.mark.parametrize("layout", MORTALITY)
def test_life_tables(layout, write):
    path = write(MORTALITY[layout])
    for sex, expected in (("female", WOMEN_LIVE), ("male", MEN_LIVE), ("both", BOTH_LIVE)):
        found = inspect(path, year=2019, sex=sex)
        assert found.kind == "mortality"
        assert found.life_expectancy == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("layout", BIRTHS)
def test_fertility_tables(layout, write):
    found = inspect(write(BIRTHS[layout]), country="Sweden", year=2019)
    assert found.kind == "fertility"
    assert found.total_fertility == pytest.approx(TOTAL_FERTILITY)


@pytest.mark.parametrize("layout", POPULATION)
def test_population_tables(layout, write):
    found = inspect(write(POPULATION[layout]), year=2019)
    assert found.kind == "population"
    assert found.population == pytest.approx(EVERYONE, abs=50)  # each age is rounded


@pytest.mark.parametrize(
    ("title", "footer"),
    [
        ("인구 (단위: 천 명)", ""),
        ("Väestö, 1 000 henkeä", ""),
        ("Folkmängd i tusental", ""),
        ("Ludność w tysiącach", ""),
        ("População (mil pessoas)", ""),
        ("Nüfus (bin kişi)", ""),
        ("Population", "Unit: thousands"),
    ],
)
def test_whole_thousands_are_not_taken_for_persons(title, footer, write):
    text = table(title, ["Age", 2019], *([label(g), 300] for g in FIVES), footer, **EUROPEAN)
    assert inspect(write(text)).population == 300_000 * len(FIVES)


@pytest.mark.parametrize(
    "rows",
    [
        ["Espérance de vie", ["Année", "à 60 ans", "à 0 an"], [2019, 25.5, 81.0]],
        [["Jahr", "Lebenserwartung bei Geburt", "Lebenserwartung mit 65"], [2019, 81.0, 19.5]],
        ["Life expectancy at birth and at 65", ["Year", "At birth", "At 65"], [2019, 81.0, 19.5]],
    ],
)
def test_life_expectancy_is_that_at_birth(rows, write):
    assert inspect(write(table(*rows, **EUROPEAN))).life_expectancy == 81


def test_a_crude_birth_rate_is_not_total_fertility(write):
    text = table(["年次", "出生率(人口千対)", "合計特殊出生率"], [2019, 7.0, 1.36])
    assert inspect(write(text)).total_fertility == 1.36


def test_counts_that_look_like_years_are_still_counts(write):
    counts = {group: 2100 - 4 * group[0] for group in FIVES}
    long = table(
        ["sex", "year", "age", "population"],
        *(["Female", 2019, label(g), n] for g, n in counts.items()),
    )
    wide = table("Population", ["", 2018, 2019], *([label(g), n + 1, n] for g, n in counts.items()))
    for text in (long, wide):
        assert inspect(write(text)).population == sum(counts.values())


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (MORTALITY["french, per 100,000"], "cp1252"),
        (MORTALITY["aligned, with decimal commas"], "cp1252"),
        (MORTALITY["japanese, stacked header"], "cp932"),
        (MORTALITY["french, per 100,000"], "utf-16"),
        (MORTALITY["french, per 100,000"], "utf-16-be"),
        (MORTALITY["sex and measure in one heading"], "utf-8-sig"),
        (MORTALITY["one table under another"].upper().replace("\n", "\r"), "ascii"),
        (MORTALITY["french, per 100,000"].replace(";", " ; ").replace("\n", ";;\r\n\r\n"), "utf-8"),
    ],
    ids=range(8),
)
def test_files_as_people_save_them(text, encoding, write):
    found = inspect(write(text, encoding=encoding))
    assert found.life_expectancy == pytest.approx(BOTH_LIVE, abs=0.06)
