"""Keep the rows that are wanted: those of one country, and those that the hints ask for."""

from abm.demography.reading.blocks import Block, Row
from abm.demography.reading.columns import Column, Roles, find_column
from abm.demography.reading.countries import country_key, is_known_country
from abm.demography.reading.problems import OtherCountry
from abm.demography.reading.vocabulary import fold, is_total
from abm.errors import InputError, suggest
from abm.scenario.demography import FileHints


def select_rows(
    block: Block, roles: Roles, hints: FileHints, country: str | None, notes: list[str]
) -> tuple[list[Row], str | None]:
    """Return the wanted rows, and the name that the table gives their country."""
    rows = _fill_down(block.rows, roles)
    places = roles.places
    for name, wanted in hints.where.items():
        column = find_column(roles.every, name, "where")
        assert column is not None
        kept = [row for row in rows if fold(row[1][column.index]) == fold(wanted)]
        if not kept:
            advice = suggest(wanted, _labels(rows, column))
            raise InputError(f"no row has '{wanted}' under '{column.name}'. {advice}")
        rows, places = kept, [] if column in places else places
    return _select_country(rows, places, roles.qualifiers, country, notes)


def _fill_down(rows: list[Row], roles: Roles) -> list[Row]:
    """Repeat the labels that a table prints once for several rows."""
    first_value = min((column.index for column in roles.values), default=0)
    labelled = [roles.year, roles.sex, *roles.places, *roles.qualifiers]
    if roles.age and any(column and roles.age.index < column.index for column in labelled):
        labelled.append(roles.age)
    stub = sorted(column.index for column in labelled if column and column.index < first_value)
    previous = [""] * len(roles.every)
    for _, cells in rows:
        for index in stub:
            if cells[index] and cells[index] != previous[index] and index == stub[0]:
                break  # a new outermost label starts afresh
            cells[index] = cells[index] or previous[index]
        previous = cells
    return rows


def _select_country(
    rows: list[Row],
    places: list[Column],
    qualifiers: list[Column],
    country: str | None,
    notes: list[str],
) -> tuple[list[Row], str | None]:
    worded = [column for column in places if not column.is_numeric] or places
    # The column with the longest labels has names rather than codes.
    names = max(worded, key=lambda column: max(map(len, column.sample)), default=None)
    if country is not None:
        for column in places + qualifiers:
            labels = _labels(rows, column)
            matching = {label for label in labels if country_key(label) == country_key(country)}
            if matching and (column in places or (len(labels) > 1 and len(min(matching)) > 2)):
                rows = [row for row in rows if row[1][column.index] in matching]
                return rows, rows[0][1][(names or column).index]
    if names is None:
        return rows, None
    labels = _labels(rows, names)
    if any(map(is_total, labels)) and not any(map(is_known_country, labels)):
        notes.append(f"under '{names.name}', only the total is used")
        return [row for row in rows if is_total(row[1][names.index])], None
    if country is not None:
        raise OtherCountry(f"it has no country '{country}'. {suggest(country, labels)}")
    if len(set(map(country_key, labels))) > 1:
        listed = ", ".join(labels[:30]) + (" and more" if len(labels) > 30 else "")
        raise InputError(
            f"it holds {len(labels)} places, so name one with --country or demography.country. "
            f"Allowed: {listed}."
        )
    return rows, next(iter(labels), None)


def _labels(rows: list[Row], column: Column) -> list[str]:
    return list(filter(None, dict.fromkeys(cells[column.index] for _, cells in rows)))
