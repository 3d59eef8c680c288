"""Choose between values that describe the same thing, such as the variants of a projection."""

import re

from abm.demography.reading.countries import country_key
from abm.demography.reading.labels import ALL_AGES
from abm.demography.reading.numbers import looks_numeric
from abm.demography.reading.observations import Observation, Reading
from abm.demography.reading.problems import NeedsHint
from abm.demography.reading.vocabulary import LIFE_TABLE, MAIN_VARIANT, fold, is_total


def without_rivals(reading: Reading) -> list[Observation]:
    """Return observations among which no measure, sex, period and age has two values."""
    observations = _without_crude_births(_best_life_table_column(reading.observations))
    while clash := _find_clash(observations):
        first, second = clash
        differing = [
            name
            for name in first.qualifiers | second.qualifiers
            if first.qualifiers.get(name) != second.qualifiers.get(name)
        ]
        rivals = [item for item in observations if item.measure == first.measure]
        options = {
            name: list(dict.fromkeys(item.qualifiers.get(name, "") for item in rivals))
            for name in differing
        }
        for name, labels in options.items():
            usual = [label for label in labels if _is_usual(label, reading.wanted_country)]
            if usual and len(usual) < len(labels):
                observations = [
                    item
                    for item in observations
                    if item.measure != first.measure or item.qualifiers.get(name) in usual
                ]
                reading.notes.append(f"under '{name}', only {' and '.join(usual)} is used")
                break
        else:
            raise _ask(first, second, options)
    return observations


def _best_life_table_column(observations: list[Observation]) -> list[Observation]:
    """Keep one of a life table's equivalent columns, and drop what follows from it."""
    by_age = [item for item in observations if item.age != ALL_AGES and looks_numeric(item.cell)]
    present = {item.measure for item in by_age}
    available = [measure for measure in LIFE_TABLE if measure in present]
    if not available:
        return observations
    # Only the rate describes an open group, which matters when that starts early.
    is_abridged = len({item.age for item in by_age}) < 40
    best = "death_rate" if is_abridged and "death_rate" in present else available[0]
    dropped = {*LIFE_TABLE, "life_expectancy", "deaths"} - {best}
    if best != "death_rate" or len(available) > 1:
        dropped.add("population")  # a life table's own stationary population
    return [item for item in observations if item.measure not in dropped]


def _without_crude_births(observations: list[Observation]) -> list[Observation]:
    """Beside total fertility, a birth rate with no ages is some other measure."""
    has_total = any(item.measure == "total_fertility" for item in observations)
    rates = [item for item in observations if item.measure == "fertility_rate"]
    if has_total and all(item.age == ALL_AGES for item in rates):
        return [item for item in observations if item.measure != "fertility_rate"]
    return observations


def _find_clash(observations: list[Observation]) -> tuple[Observation, Observation] | None:
    seen: dict[tuple[object, ...], Observation] = {}
    for item in observations:
        if looks_numeric(item.cell):
            earlier = seen.setdefault((item.measure, item.sex, item.period, item.age[:2]), item)
            if earlier is not item and earlier.sheet.number(earlier.cell) != item.sheet.number(
                item.cell
            ):
                return earlier, item
    return None


def _is_usual(label: str, country: str | None) -> bool:
    is_wanted = country is not None and country_key(label) == country_key(country)
    return is_wanted or is_total(label) or MAIN_VARIANT.fullmatch(fold(label)) is not None


def _ask(first: Observation, second: Observation, options: dict[str, list[str]]) -> NeedsHint:
    ages = "" if first.age == ALL_AGES else f" at age {first.age}"
    problem = (
        f"it gives both {first.cell} ({first.place_in_file}) and {second.cell} "
        f"({second.place_in_file}) for {first.period}{ages}."
    )
    if not options and first.place_in_file == second.place_in_file:
        return NeedsHint(f"{problem} Choose one of the two columns.", "value_column", "HEADING")
    if not options:
        return NeedsHint(
            f"{problem} Remove one, or pick rows by a column that tells them apart.",
            "where.COLUMN",
            "LABEL",
        )
    name, labels = min(options.items(), key=lambda option: ("" in option[1], len(option[1])))
    problem += f" They differ in '{name}', which has: {', '.join(labels[:20])}."
    if len(labels) <= 3 and name != "sheet":
        problem += " If these are the sexes, name them with female_label and male_label."
    hint = {"sheet": "sheet", "column": "value_column"}.get(name)
    return NeedsHint(problem, hint or "where." + re.sub(r"\W+", "_", name), f'"{labels[0]}"')
