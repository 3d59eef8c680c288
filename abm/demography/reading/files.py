"""Read files and folders into series, naming the file and the remedy in every error."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from abm.demography.reading.blocks import find_blocks
from abm.demography.reading.cells import Sheet, read_sheets
from abm.demography.reading.countries import country_key, is_known_country
from abm.demography.reading.observations import Observation, Reading, observe, unknown_measure
from abm.demography.reading.problems import NeedsHint, OtherCountry, Unrecognised
from abm.demography.reading.rivals import without_rivals
from abm.demography.reading.series import Series, gather_profiles
from abm.demography.reading.units import measure_from_shape, standardise
from abm.demography.reading.vocabulary import LIFE_TABLE, fold
from abm.errors import InputError, suggest
from abm.paths import path_of
from abm.scenario.demography import FileHints, Measure, Sex

MOST_FILES = 500
EVERY_FILE = "all"

_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".gz", ".xls", ".xlsx", ".xlsb", ".ods"}
_OF_MOTHERS = ("fertility_rate", "fertility_share", "total_fertility", "age_at_birth")
_NEED_AGES = (*LIFE_TABLE, "fertility_share")


@dataclass(frozen=True)
class Source:
    """A file to read. Two are equal only while the file stays unchanged."""

    path: Path
    is_named: bool
    """Given by name, rather than found in a folder."""
    stamp: tuple[str, int, int]


@dataclass(frozen=True)
class Table:
    """What one file holds."""

    series: list[Series]
    country: str | None
    notes: list[str]


def list_sources(paths: Sequence[str | Path]) -> tuple[Source, ...]:
    """Return the named files, and the tables directly inside the named folders."""
    sources: list[Source] = []
    for given in paths:
        try:
            path = path_of(given)
            if not path.exists():
                raise InputError(f"The data file or folder '{given}' does not exist.{_near(path)}")
            files = sorted(filter(_is_table, path.iterdir())) if path.is_dir() else [path]
            if not files:
                raise InputError(
                    f"The folder '{given}' has no tables directly inside it. They must end in: "
                    f"{', '.join(sorted(_TABLE_SUFFIXES))}."
                )
            if len(sources) + len(files) > MOST_FILES:
                raise InputError(
                    f"'{given}' brings the data to over {MOST_FILES} files, the limit."
                )
            for file in files:
                status = file.stat()
                stamp = str(file.resolve()), status.st_mtime_ns, status.st_size
                sources.append(Source(file, file is path, stamp))
        except InputError:
            raise
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"The data path '{given}' cannot be read: {error}.") from None
    return tuple(dict.fromkeys(sources))


def read_tables(
    sources: Sequence[Source], country: str | None, hints: Mapping[str, FileHints]
) -> tuple[list[Series], list[str]]:
    """Return every series for one country, and notes on how the files were understood."""
    names = [source.path.name for source in sources]
    for key in hints:
        if not any(_applies(key, name) for name in names):
            advice = suggest(key, [EVERY_FILE, *map(_hint_key, names)])
            raise InputError(f"demography.hints.{key} matches no data file. {advice}")
    tables, left_out = {}, {}
    for source in sources:
        try:
            tables[source.path] = _read_table(source.path, country, _hints_for(source.path, hints))
        except InputError as error:
            if source.is_named or not isinstance(error, Unrecognised | OtherCountry):
                raise explain(error, source.path) from None
            left_out[source.path] = error
    if not tables:
        path = max(left_out, key=lambda path: isinstance(left_out[path], OtherCountry))
        raise explain(left_out[path], path)
    if country is None:
        _check_one_country(tables)
    files_by_note = defaultdict(list)
    for path, table in tables.items():
        for note in dict.fromkeys(table.notes):
            files_by_note[note].append(path.name)
    notes = [f"{', '.join(files)}: {note}." for note, files in files_by_note.items()]
    notes += [
        f"{path.name} is left out: {str(error).split('. ')[0].rstrip('.')}."
        for path, error in left_out.items()
    ]
    return [series for table in tables.values() for series in table.series], notes


def explain(error: InputError, path: Path) -> InputError:
    """Return the error with the file's name and, where a hint would help, how to give it."""
    message = f"{path}: {error}"
    if isinstance(error, NeedsHint) and error.hint:
        setting = f"demography.hints.{_hint_key(path.name)}.{error.hint}"
        message += f" To settle it, use --set {setting}={error.example}"
    return InputError(message)


def _is_table(path: Path) -> bool:
    is_hidden = path.name.startswith((".", "~$"))
    return path.suffix.lower() in _TABLE_SUFFIXES and not is_hidden and path.is_file()


def _near(path: Path) -> str:
    beside = sorted(other.name for other in path.parent.iterdir()) if path.parent.is_dir() else []
    return f" {suggest(path.name, beside)}" if beside else ""


def _stem(name: str) -> str:
    return Path(name.removesuffix(".gz")).stem


def _hint_key(name: str) -> str:
    return re.sub(r"\W+", "_", _stem(name)).strip("_") or EVERY_FILE


def _applies(key: str, name: str) -> bool:
    return key == EVERY_FILE or key.casefold() in (name.casefold(), _hint_key(name).casefold())


def _hints_for(path: Path, hints: Mapping[str, FileHints]) -> FileHints:
    stated = {}
    for key in sorted(hints, key=lambda key: key != EVERY_FILE):
        if _applies(key, path.name):
            stated.update(hints[key].model_dump(exclude_defaults=True))
    return FileHints(**stated)


def _check_one_country(tables: dict[Path, Table]) -> None:
    by_country = {
        country_key(table.country): f"{table.country} ({path.name})"
        for path, table in tables.items()
        if table.country and is_known_country(table.country)
    }
    if len(by_country) > 1:
        raise InputError(
            f"The data files are for different countries: {', '.join(by_country.values())}. "
            "Name one with --country or demography.country."
        )


def _read_table(path: Path, country: str | None, hints: FileHints) -> Table:
    sheets = read_sheets(
        path, encoding=hints.encoding, separator=hints.separator, decimal=hints.decimal
    )
    if hints.sheet is not None:
        names = [sheet.name for sheet in sheets if sheet.name]
        sheets = [sheet for sheet in sheets if fold(sheet.name) == fold(hints.sheet)]
        if not sheets:
            raise InputError(f"it has no sheet '{hints.sheet}'. {suggest(hints.sheet, names)}")
    reading = Reading(_stem(path.name), hints, country)
    _observe_sheets(sheets, reading)
    titled = None if reading.country else reading.title_country
    if titled and country and country_key(titled) != country_key(country):
        raise OtherCountry(f"its title says that it is for {titled}, not '{country}'.")
    alike: dict[tuple[Measure | None, Sex], list[Observation]] = defaultdict(list)
    for item in without_rivals(reading):
        alike[item.measure, item.sex or "both"].append(item)
    found = [_series(items, sex, path.name, reading) for (_, sex), items in alike.items()]
    series = [item for item in found if item is not None]
    if not series:
        raise Unrecognised("it has no usable values by age or year.")
    return Table(series, reading.country or titled, reading.notes)


def _observe_sheets(sheets: list[Sheet], reading: Reading) -> None:
    """Read every block. Notes and contents may fail to read, but not part of the data."""
    failures = []
    for sheet in sheets:
        if sheet.code_page:
            reading.notes.append(f"it is not Unicode, and is read in code page {sheet.code_page}")
        for block in find_blocks(sheet):
            try:
                observe(block, reading)
            except InputError as error:
                failures.append((block, error))
    failures.sort(key=lambda failure: -len(failure[0].rows))
    if not reading.observations:
        nothing = Unrecognised("no table of numbers was found in it.")
        raise failures[0][1] if failures else nothing
    for block, problem in failures:
        if len(block.rows) > 2:
            shares_a_sheet = any(item.sheet is block.sheet for item in reading.observations)
            if shares_a_sheet and not isinstance(problem, Unrecognised | OtherCountry):
                raise problem
            where = f"sheet '{block.sheet.name}', " if block.sheet.name else ""
            reading.notes.append(
                f"{where}rows {block.rows[0][0]} to {block.rows[-1][0]} are not used"
            )


def _series(items: list[Observation], sex: Sex, source: str, reading: Reading) -> Series | None:
    profiles = gather_profiles(items, reading.notes)
    if not profiles:
        return None
    measure = items[0].measure
    if measure is None:
        measure = measure_from_shape(profiles)
        if measure is None:
            raise unknown_measure()
        reading.notes.append(f"no measure is named, and its shape is that of {measure}")
    if measure in _NEED_AGES and not any(profile.has_ages for profile in profiles.values()):
        return None
    units = {item.unit for item in items if item.cell and item.period in profiles}
    if len(units - {None}) > 1:
        listed = " and ".join(sorted(filter(None, units)))
        raise NeedsHint(f"it mixes the units {listed}.", "where.COLUMN", "LABEL")
    unit = next(filter(None, units), None)
    measure, profiles = standardise(measure, profiles, unit, reading.notes)
    sex = "both" if measure in _OF_MOTHERS else sex
    return Series(measure, sex, source, profiles) if profiles else None
