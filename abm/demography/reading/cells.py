"""From a file's bytes to grids of text cells: compression, encoding, separator and sheets."""

import csv
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path

from abm.demography.reading.numbers import (
    decimal_mark,
    looks_numeric,
    marks_missing,
    read_number,
    reads_either_way,
)
from abm.errors import InputError
from abm.scenario.byte_order import marked_encoding

MOST_BYTES = 250_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 50_000_000

_SAMPLE_LINES = 2_000
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]
_DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")
_INVISIBLE = dict.fromkeys([0x1A, 0x200B, 0x200E, 0x200F, 0xFEFF], "")


@dataclass(frozen=True)
class Sheet:
    """A grid of trimmed cells. Rows keep their place, blank or not, and end at their last text."""

    name: str
    """Empty for a text file."""
    rows: list[list[str]]
    decimal: str
    decimal_is_certain: bool
    """False when every marked number reads either way, like `1.234`."""
    code_page: str | None = None
    """The legacy encoding that was assumed, when the file is not Unicode."""

    def number(self, cell: str) -> float | None:
        """Return a cell's value, or None if it is not a number."""
        return read_number(cell, self.decimal)


def read_sheets(
    path: Path,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> list[Sheet]:
    """Read a workbook or a text table, gzipped or not, detecting whatever is not given.

    An `InputError` says what is wrong and leaves it to the caller to name the file.
    """
    content = _read_bytes(path)
    if content.startswith(_WORKBOOK_SIGNATURES):
        return [_sheet(name, rows, decimal, ".") for name, rows in _workbook(content)]
    text, code_page = _decode(content, encoding)
    lines = re.split(r"\r*\n|\r", text)
    if declared := re.fullmatch(r'"?sep ?= ?([^\w"])"?[,;\s]*', lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    separator = separator or _find_separator(lines)
    rows = _split_at_spaces(lines) if separator == " " else _split(lines, separator)
    return [_sheet("", rows, decimal, "." if separator == "," else None, code_page)]


def _read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError("it is not an ordinary file.")
        _check_size(path.stat().st_size)
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"it cannot be read: {getattr(error, 'strerror', '') or error}.") from None
    _check_size(len(content))
    return content


def _check_size(size: int, allowance: int = 1) -> None:
    if size > MOST_BYTES * allowance:
        raise InputError(
            f"it is over the limit of {MOST_BYTES * allowance // 1_000_000:,} MB, unpacked. "
            "Cut it down to the country that you need."
        )


def _workbook(content: bytes) -> list[tuple[str, list[list[str]]]]:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_archive(zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
        return [
            (sheet.name, [list(map(_as_text, row)) for row in sheet.to_python(False)])
            for sheet in sheets
        ]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged workbook can surface as a Rust panic
        raise InputError(
            f"it is not a workbook that can be opened ({error}). Unzip an archive first."
        ) from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    """Refuse a workbook that would fill the memory, as one stray cell far from the rest can."""
    _check_size(sum(member.file_size for member in archive.infolist()), allowance=4)  # XML is wordy
    for name in archive.namelist():
        with archive.open(name) as member:
            corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', member.read(4096))
        if corner:
            columns = sum((code - 64) * 26**place for place, code in enumerate(corner[1][::-1]))
            if columns * int(corner[2]) > MOST_CELLS:
                raise InputError(
                    f"a sheet reaches cell {(corner[1] + corner[2]).decode()}, over the limit of "
                    f"{MOST_CELLS:,} cells."
                )


def _as_text(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _decode(content: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text, and the code page if one had to be assumed."""
    encoding = encoding or marked_encoding(content)
    start = content[:1000]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    code_page = None
    try:
        text = content.decode(encoding or "utf-8")
    except (ValueError, LookupError) as error:
        if encoding:
            raise InputError(f"it cannot be decoded as {encoding}: {error}.") from None
        code_page = _find_code_page(content)
        text = content.decode(code_page, errors="replace")
    if "\0" in text:
        raise InputError("it is neither text nor a workbook.")
    return text.removeprefix("\ufeff"), code_page


def _find_code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing about an encoding, and would drown the few letters that do.
    words = dict.fromkeys(re.split(rb"[,;\t\r\n]", content[:1_000_000]))
    telling = b" ".join(word for word in words if not word.isascii())
    matches = from_bytes(telling, cp_isolation=_CODE_PAGES)
    best = matches.best()
    if best is None or any(
        "cp1252" in match.could_be_from_charset and match.chaos <= best.chaos for match in matches
    ):
        return "cp1252"
    return best.encoding


def _find_separator(lines: Sequence[str]) -> str:
    """Choose the separator that sets a number apart on the most lines; a space is any gap."""
    sample = list(islice(filter(str.strip, lines), _SAMPLE_LINES))

    def score(separator: str | None) -> int:
        rows = (line.split(separator) for line in sample)
        return sum(
            len(row) > 1 and any(looks_numeric(_clean(cell).strip('"')) for cell in row[:200])
            for row in rows
        )

    scores = {separator: score(separator) for separator in "\t;|,"}
    best = next(name for name, lines_won in scores.items() if lines_won >= max(scores.values()) / 2)
    # Columns aligned with spaces may still hold commas, as decimal marks.
    aligned = sum(
        all(looks_numeric(word) or not re.search("[,;|]", word) for word in line.split())
        and sum(map(looks_numeric, line.split())) > 1
        and not re.search(r"[^\W\d]|,\s|\s,", line)
        for line in sample
    )
    if scores[best] <= score(None) / 4 or (best == "," and aligned > len(sample) / 2):
        return " "
    return best


def _split(lines: Iterable[str], separator: str) -> Iterable[list[str]]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows_given = 0
    try:
        for row in reader:
            spanned = reader.line_num - rows_given
            if spanned > 1 and sum(cell.count(separator) for cell in row) > max(spanned - 2, 20):
                raise InputError(f"row {rows_given + 1} opens a quotation that swallows others.")
            yield row
            yield from ([] for _ in range(spanned - 1))
            rows_given = reader.line_num
    except csv.Error as error:
        raise InputError(f"row {rows_given + 1} cannot be split into cells: {error}.") from None


def _split_at_spaces(lines: Sequence[str]) -> list[list[str]]:
    """Split the rows of numbers and the header above them; other lines stay whole."""
    words = [[word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)] for line in lines]
    numeric = [
        sum(looks_numeric(word) or marks_missing(word) for word in row) >= max(len(row) / 2, 1)
        for row in words
    ]
    widths = Counter(len(row) for row, is_data in zip(words, numeric, strict=True) if is_data)
    width = max(widths, key=widths.__getitem__, default=0)
    rows, data_below = [], False
    for index in reversed(range(len(lines))):
        row, is_data = words[index], numeric[index] and len(words[index]) > 1
        if row and len(row) != width and (is_data or data_below):
            row = re.split(r"\s{2,}|\t", lines[index].strip())
        if is_data and data_below and len(row) != width and looks_numeric(row[0]):
            raise InputError(
                f"row {index + 1} has {len(words[index])} cells where most have {width}. "
                "Mark a missing value with a dot."
            )
        rows.append(row if len(row) == width and (is_data or data_below) else [lines[index]])
        data_below = is_data if row else data_below
    return rows[::-1]


@lru_cache(maxsize=65_536)  # also lets repeated labels share their memory
def _clean(cell: str) -> str:
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFKC", cell).translate(_DASHES | _INVISIBLE)
    cell = " ".join(cell.split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell[:500]


def _sheet(
    name: str,
    raw_rows: Iterable[list[str]],
    decimal: str | None,
    usual_decimal: str | None,
    code_page: str | None = None,
) -> Sheet:
    rows = []
    for raw in raw_rows:
        row = list(map(_clean, raw))
        while row and not row[-1]:
            row.pop()
        if len(row) > MOST_COLUMNS:
            raise InputError(f"it has more than the limit of {MOST_COLUMNS:,} columns.")
        rows.append(row)
    sample = set(chain.from_iterable(rows[:: len(rows) // _SAMPLE_LINES + 1]))
    decimal = decimal or decimal_mark(sample) or usual_decimal
    marks = Counter("," if "," in cell else "." for cell in sample if reads_either_way(cell))
    likely = "," if marks[","] > marks["."] else "."
    return Sheet(name.strip(), rows, decimal or likely, bool(decimal or not marks), code_page)
