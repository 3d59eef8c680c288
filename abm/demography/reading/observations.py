"""Attach a measure, sex, period and age to each value in a block.

Each is looked for nearest the value first: its row and column, then the title, the sheet's name
and the file's name. A hint outranks them all.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from abm.demography.reading import vocabulary as words
from abm.demography.reading.blocks import Block, Row
from abm.demography.reading.cells import Sheet
from abm.demography.reading.columns import Column, Roles, assign_roles, read_sex
from abm.demography.reading.countries import country_in_title
from abm.demography.reading.labels import (
    ALL_AGES,
    AgeGroup,
    Period,
    periods_in,
    read_age,
    read_period,
)
from abm.demography.reading.numbers import looks_numeric
from abm.demography.reading.problems import NeedsHint, Unrecognised
from abm.demography.reading.selection import select_rows
from abm.demography.reading.vocabulary import fold
from abm.errors import InputError
from abm.scenario.demography import FileHints, Measure, Sex, Unit

Found = TypeVar("Found")

_SEX_IN_FILE_NAME = re.compile(
    r"(?<=[a-z0-9])([FMB])(?=proj|[^A-Za-z]|$)|(?<=[_. -])([FMBfm])(?=[_. -]|$)"
)
_SEX_BY_LETTER: dict[str, Sex] = {"f": "female", "m": "male", "b": "both"}
_PUBLICATION = re.compile(
    r"(last modified|updated|released?|published|extracted|exported|generated|downloaded|printed"
    r"|source|stand:|tabelle:|©|copyright).*",
    re.IGNORECASE,
)


class Observation(NamedTuple):
    measure: Measure | None
    sex: Sex | None
    period: Period
    age: AgeGroup
    cell: str
    unit: Unit | None
    qualifiers: dict[str, str]
    """Whatever else tells this value from others, by the name of its column."""
    sheet: Sheet
    row: int

    @property
    def place_in_file(self) -> str:
        return f"row {self.row}" + (f" of sheet '{self.sheet.name}'" if self.sheet.name else "")


@dataclass
class Reading:
    """What has been gathered from a file so far."""

    file_name: str
    """Without its extensions."""
    hints: FileHints
    wanted_country: str | None
    observations: list[Observation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    country: str | None = None
    """As a column of the file names it."""
    title_country: str | None = None


class _Meaning(NamedTuple):
    """What a column's heading, a row's labels or the surrounding text say about a value."""

    measure: Measure | None = None
    sex: Sex | None = None
    period: Period | None = None
    age: AgeGroup | None = None
    unit: Unit | None = None
    other: str = ""


def observe(block: Block, reading: Reading) -> None:
    """Add the values of one block to the reading."""
    hints = reading.hints
    roles = assign_roles(block, hints)
    headed = _value_columns(roles, hints)
    if not headed:
        raise Unrecognised("no column of values was found.", "value_column", "HEADING")
    context = _context(block, roles, reading)
    indicator = None if any(m.measure for _, m in headed) else _indicator_column(roles, hints)
    is_dated = roles.year or context.period or any(meaning.period for _, meaning in headed)
    has_ages = roles.age or any(meaning.age for _, meaning in headed)
    if not (context.measure or indicator or has_ages or any(m.measure for _, m in headed)):
        raise unknown_measure()
    if not is_dated:
        raise (NeedsHint if has_ages else Unrecognised)(
            "it does not say which year it is for. If a column does, name it with year_column.",
            "year",
            "2020",
        )
    if not roles.year and context.period and not any(m.period for _, m in headed):
        reading.notes.append("its years come from a title, a name or a hint")
    rows, country = select_rows(block, roles, hints, reading.wanted_country, reading.notes)
    reading.country = reading.country or country
    reading.title_country = reading.title_country or country_in_title(block.title)
    for (number, cells), row in _row_meanings(rows, roles, indicator, reading):
        qualifiers = {c.name: cells[c.index] for c in roles.qualifiers + roles.places}
        qualifiers["sheet"] = block.sheet.name
        for column, heading in headed:
            period = row.period or heading.period or context.period
            assert period is not None
            measure = hints.measure or heading.measure or row.measure or context.measure
            if measure == "life_expectancy" and words.names_later_age(heading.other):
                continue
            observation = Observation(
                measure,
                row.sex or heading.sex or context.sex,
                period,
                row.age or heading.age or ALL_AGES,
                cells[column.index],
                hints.unit or heading.unit or row.unit or context.unit,
                qualifiers | {"column": heading.other} if heading.other else qualifiers,
                block.sheet,
                number,
            )
            reading.observations.append(observation)


def unknown_measure() -> Unrecognised:
    """Return the error for a table that does not say what its numbers are."""
    return Unrecognised(
        f"nothing in it says what the numbers measure. Allowed: {', '.join(words.MEASURES)}.",
        "measure",
        "MEASURE",
    )


def _first(read: Callable[[str], Found | None], texts: Iterable[str]) -> Found | None:
    return next(filter(None, map(read, texts)), None)


def _context(block: Block, roles: Roles, reading: Reading) -> _Meaning:
    hints, name = reading.hints, reading.file_name
    title = [_PUBLICATION.sub("", line) for line in block.title]
    corner = [column.name for column in (roles.age, roles.year) if column and column.labels]
    texts = [*title, block.sheet.name, *corner, name]
    if any(words.COHORT.search(fold(line)) and "period" not in fold(line) for line in title[:1]):
        raise InputError("its title says that it follows cohorts. Give a period table instead.")
    letter = _SEX_IN_FILE_NAME.search(name)
    sex = hints.sex or read_sex(block.sheet.name, hints) or _first(words.sex_named, texts)
    if sex is None and letter:
        sex = _SEX_BY_LETTER[letter[0].lower()]
    in_title = list(dict.fromkeys(period for line in title for period in periods_in(line)))
    mentions = [periods_in(block.sheet.name), periods_in("".join(title[:1])), in_title]
    mentions.append([] if in_title else periods_in(name))
    period = next((periods[0] for periods in mentions if len(periods) == 1), None)
    return _Meaning(
        measure=hints.measure or _first(words.measure_named, texts),
        sex=sex,
        period=Period(hints.year, hints.year) if hints.year else period,
        unit=_first(words.unit_named, texts + block.unit_notes),
    )


def _value_columns(roles: Roles, hints: FileHints) -> list[tuple[Column, _Meaning]]:
    """Read the headings of the numeric columns, and keep those that hold the table's subject."""
    columns = roles.values
    with_ages = {_heading_age(column) for column in columns} - {None}
    ages_across = roles.age is None and len(with_ages) >= 4
    letters = frozenset(fold(label) for c in columns for label in c.labels if label.isalpha())
    if not (letters & {"m"} and letters & {"f", "w", "h", "k"}):
        letters = frozenset()  # a lone letter is no sign of a sex
    headed = [
        (column, _heading(column, hints, letters, roles.year is None, ages_across))
        for column in columns
    ]
    if not any(meaning.sex in ("female", "male") for _, meaning in headed):
        # With no sexes beside it, "Total" is a sum over something else.
        headed = [(c, m._replace(sex=words.sex_named(c.name))) for c, m in headed]
    if hints.value_column is not None:
        return headed
    if hints.measure and any(meaning.measure == hints.measure for _, meaning in headed):
        headed = [pair for pair in headed if pair[1].measure == hints.measure]
    headed = [
        (column, meaning)
        for column, meaning in headed
        if meaning.measure or meaning.period or not words.BOOKKEEPING.search(column.heading)
    ]
    preferences: list[Callable[[_Meaning], object]] = [
        lambda meaning: meaning.period,
        lambda meaning: meaning.age,
        lambda meaning: meaning.measure,
        lambda meaning: (
            meaning.measure not in (None, *words.COUNTS) or meaning.unit != "per_hundred"
        ),
        lambda meaning: meaning.measure or not meaning.other,
    ]
    for prefer in preferences:
        headed = [pair for pair in headed if prefer(pair[1])] or headed
    return headed


def _heading_age(column: Column) -> AgeGroup | None:
    return _first(read_age, reversed(column.labels))


def _heading(
    column: Column, hints: FileHints, letters: frozenset[str], dated: bool, aged: bool
) -> _Meaning:
    labels = column.labels[::-1]
    sexes = [read_sex(label, hints, letters) for label in labels]
    periods = [periods_in(label) if dated else [] for label in labels]
    age = _heading_age(column) if aged else None
    if aged and age is None and any(map(words.is_total, labels[:1])):
        age = ALL_AGES
    other = [
        label
        for label, sex in zip(labels, sexes, strict=True)
        if not (sex or (dated and read_period(label)) or (aged and read_age(label)))
        and not words.PLAIN_VALUE.fullmatch(fold(label))
    ]
    return _Meaning(
        measure=_first(words.measure_named, labels),
        sex=min(filter(None, sexes), key=lambda sex: sex == "both", default=None),
        period=next((found[0] for found in periods if len(found) == 1), None),
        age=age,
        unit=_first(words.unit_named, labels),
        other=" ".join(reversed(other)),
    )


def _indicator_column(roles: Roles, hints: FileHints) -> Column | None:
    """Return the column that names each row's measure, in a table that has one."""

    def measures(column: Column) -> set[Measure]:
        return set(filter(None, map(words.measure_named, column.sample)))

    worded = [c for c in roles.qualifiers if not words.BOOKKEEPING.search(c.heading)]
    best = max(worded, key=lambda column: len(measures(column)), default=None)
    if best is None or not measures(best):
        return None
    return best if hints.measure is None or hints.measure in measures(best) else None


def _row_meanings(
    rows: list[Row], roles: Roles, indicator: Column | None, reading: Reading
) -> Iterator[tuple[Row, _Meaning]]:
    hints = reading.hints
    sex_labels = frozenset(map(fold, roles.sex.sample if roles.sex else []))
    if roles.sex and roles.sex.is_numeric:
        reading.notes.append("sex code 1 is taken as male and 2 as female")
    passed_over: dict[str, None] = {}
    subheading_sex = None
    for row in rows:
        number, cells = row
        age_label, year_label, sex_label, subject = (
            cells[column.index] if column else ""
            for column in (roles.age, roles.year, roles.sex, indicator)
        )
        measure = words.measure_named(subject)
        if indicator and (measure is None or hints.measure not in (None, measure)):
            continue
        age, period = read_age(age_label), read_period(year_label)
        if roles.age and age is None and words.sex_named(age_label):
            age, subheading_sex = ALL_AGES, words.sex_named(age_label)
        elif roles.age and age is None and words.is_total(age_label):
            age = ALL_AGES
        sex = read_sex(sex_label, hints, sex_labels) if sex_label else None
        if sex_label and sex is None:
            if not (hints.female_label or {"female", "male"} <= _sexes(sex_labels, hints)):
                raise NeedsHint(
                    f"the sex '{sex_label}' in row {number} is not a known word. Say which labels "
                    "mean women and men, with female_label and male_label.",
                    "female_label",
                    "LABEL",
                )
            passed_over[sex_label] = None
        elif (roles.age and age is None) or (roles.year and period is None):
            if any(looks_numeric(cells[column.index]) for column in roles.values):
                passed_over[age_label if roles.age and age is None else year_label] = None
        elif not re.fullmatch(r"[0-9]{4}-", year_label):  # 1959- is before a change of borders
            unit = _first(words.unit_named, (cells[column.index] for column in roles.qualifiers))
            sex = sex or subheading_sex or words.sex_named(subject)
            yield row, _Meaning(measure, sex, period, age, unit)
    if passed_over:
        labels = ", ".join(f"'{label}'" for label in list(passed_over)[:5])
        reading.notes.append(f"rows labelled {labels} were not understood and are left out")


def _sexes(labels: frozenset[str], hints: FileHints) -> set[Sex | None]:
    return {read_sex(label, hints, labels) for label in labels}
