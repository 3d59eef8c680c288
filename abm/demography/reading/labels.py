"""Ages and periods, as row and column labels spell them."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from abm.demography.reading.vocabulary import AND_UNDER_AGE, INFANT, OPEN_AGE, UNDER_AGE, fold

END_OF_LIFE = 131
_YEAR = r"(?:1[6-9]|2[0-2])[0-9]{2}"
_PERIOD = re.compile(
    rf"(?<![0-9])({_YEAR})(?: ?(?:[-/_.~]|to|bis) ?({_YEAR})|[-/]([0-9]{{2}})(?![-/][0-9]))?"
    r"(?![0-9])"
)
_DATE = re.compile(
    rf"(?:[0-9]{{1,2}}[./-]){{2}}({_YEAR})(?: [0-9:]+)?"
    rf"|({_YEAR})(?:(?:[./-][0-9]{{1,2}}){{2}}(?:[ T][0-9:]+Z?)?|[.,][05]0*)"
)
# What a spreadsheet makes of three age groups that look like dates.
_MISTAKEN_FOR_DATES = {
    re.compile(r"0?1 apr|apr 0?1|0?4 jan|jan 0?4"): (1, 5),
    re.compile(r"0?5 sep|sep 0?5|0?9 ma[yi]|ma[yi] 0?9"): (5, 10),
    re.compile(r"o[ck]t 14|14 o[ck]t"): (10, 15),
}


class Period(NamedTuple):
    """A calendar year, or a run of them as it is labelled."""

    first: int
    last: int

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"

    @property
    def middle(self) -> float:
        return (self.first + self.last) / 2

    @property
    def years(self) -> range:
        """The years that belong to it. 2015-2020 runs between mid-years, so it has five."""
        shares_its_end = self.last > self.first and (self.last - self.first) % 5 == 0
        return range(self.first, self.last + (not shares_its_end))


class AgeGroup(NamedTuple):
    """The ages from `start` up to but not including `stop`."""

    start: int
    stop: int
    is_bare: bool = False
    """The label is one number, which may be only where a wider group starts."""

    def __str__(self) -> str:
        if self.stop == END_OF_LIFE:
            return f"{self.start}+"
        return str(self.start) if self.stop == self.start + 1 else f"{self.start}-{self.stop - 1}"


ALL_AGES = AgeGroup(0, END_OF_LIFE)
REMAINING_AGES = AgeGroup(END_OF_LIFE, END_OF_LIFE)
"""An open group that starts wherever the others stop."""


def periods_in(text: str) -> list[Period]:
    """Return the years and periods that a text mentions, each once."""
    found = []
    for first, last, short in _PERIOD.findall(text):
        start = int(first)
        stop = int(last) if last else start + (int(short) - start) % 100 if short else start
        is_month = bool(short) and stop - start > 10
        found.append(Period(start, start if is_month or stop < start else stop))
    return list(dict.fromkeys(found))


@lru_cache(maxsize=16_384)
def read_period(label: str) -> Period | None:
    """Read a label such as `2020`, `2015-2020`, `2022/24`, `1 January 2020` or a date."""
    if date := _DATE.fullmatch(label):
        year = int(date[1] or date[2])
        return Period(year, year)
    periods = periods_in(label) if len(label) <= 24 else []
    if len(periods) != 1 or re.search(r"[0-9][.,][0-9]|^-", _PERIOD.sub("0", label)):
        return None
    return periods[0]


@lru_cache(maxsize=16_384)
def read_age(label: str) -> AgeGroup | None:
    """Read a label such as `7`, `5-9`, `Y_GE50`, `under 1` or `100 years and over`."""
    label = re.sub(r"^([0-9]+)[.,]0+$", r"\1", label)
    folded = fold(label)
    if len(label) > 40 or re.search(r"[0-9][.,][0-9]", label):
        return None
    for pattern, (start, stop) in _MISTAKEN_FOR_DATES.items():
        if pattern.fullmatch(folded):
            return AgeGroup(start, stop)
    numbers = [int(digits) for digits in re.findall(r"[0-9]+", label)]
    if not numbers:
        if INFANT.search(folded):
            return AgeGroup(0, 1)
        return REMAINING_AGES if re.search(r"\bopen\b", folded) else None
    if len(numbers) > 2 or max(numbers) >= END_OF_LIFE or numbers[0] > numbers[-1]:
        return None
    if len(numbers) == 2:
        stop = numbers[1] + (not UNDER_AGE.search(folded))
        return AgeGroup(numbers[0], stop) if stop > numbers[0] else None
    return _one_sided(numbers[0], label, folded)


def rise_like_ages(starts: list[int], least_share: float) -> bool:
    """Say whether enough of the steps between numbers are the usual widths of age groups."""
    steps = [later - earlier for earlier, later in pairwise(starts)]
    usual = sum(step in (1, 4, 5, 10) for step in steps)
    return len(steps) >= 4 and usual >= least_share * len(steps)


def _one_sided(age: int, label: str, folded: str) -> AgeGroup | None:
    # A trailing dash means "and under" in fertility tables and "and over" in life tables.
    dashed = label.endswith(("-", "~", "〜"))
    if AND_UNDER_AGE.search(folded) or re.search("<=|≤|^-", label) or (dashed and 0 < age < 15):
        return AgeGroup(0, age + 1)
    if UNDER_AGE.search(folded) or "<" in label:
        return AgeGroup(0, age) if age else None
    if OPEN_AGE.search(folded) or re.search("[+>≥]", label) or (dashed and age >= 49):
        return AgeGroup(age, END_OF_LIFE)
    return AgeGroup(age, age + 1, is_bare=True)
