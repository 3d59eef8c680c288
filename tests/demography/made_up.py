"""A made-up country whose figures are known from formulas, and ways to print its tables."""

import io
import zipfile
from xml.sax.saxutils import escape

import numpy as np

MEN = 1.6
"""Men's hazard over women's."""


def alive(age, level=1.0):
    """Survival under a Gompertz-Makeham hazard, `level` times that of women."""
    return np.exp(-level * (0.0006 * age + 2e-5 / 0.1 * np.expm1(0.1 * age)))


def lived(start, stop, level=1.0):
    ages = np.linspace(start, stop, 2001)
    return np.trapezoid(alive(ages, level), ages)


def rate(start, stop=None, level=1.0):
    stop = stop or start + 1
    return (alive(start, level) - alive(stop, level)) / lived(start, stop, level)


def chance(start, stop=None, level=1.0):
    return 1 - alive(stop or start + 1, level) / alive(start, level)


def people(start, stop=None, level=1.0):
    return round(40_000 * lived(start, stop or start + 1, level))


ABRIDGED = [(0, 1), (1, 5), *((age, age + 5) for age in range(5, 85, 5)), (85, 130)]
FIVES = [*((age, age + 5) for age in range(0, 90, 5)), (90, 130)]
FERTILITY = {15: 12.5, 20: 55.1, 25: 101.3, 30: 98.4, 35: 41.2, 40: 8.9, 45: 0.6}
"""Per 1,000 women, by the age at which each five-year group starts."""

TOTAL_FERTILITY = 5 * sum(FERTILITY.values()) / 1000
WOMEN_LIVE, MEN_LIVE = lived(0, 130), lived(0, 130, MEN)
BOTH_LIVE = (100 * WOMEN_LIVE + 105 * MEN_LIVE) / 205
WOMEN = sum(people(*group) for group in FIVES)
EVERYONE = WOMEN + sum(people(*group, MEN) for group in FIVES)


def label(group, closed="{}-{}", oldest="{}+"):
    start, stop = group
    return oldest.format(start) if stop == 130 else closed.format(start, stop - 1)


def table(*rows, separator=",", decimal="."):
    def text(cell):
        return f"{cell:.8g}".replace(".", decimal) if isinstance(cell, float) else str(cell)

    lines = (row if isinstance(row, str) else separator.join(map(text, row)) for row in rows)
    return "\n".join(lines) + "\n"


def workbook(sheets):
    """Return the bytes of a minimal .ods workbook with the given rows by sheet name."""

    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{escape(value)}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{body}</office:spreadsheet>")
    return content.getvalue()
