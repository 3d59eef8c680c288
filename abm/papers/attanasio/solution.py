"""Solve the household's problem backward from the last year of life."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError, suggest
from abm.papers.attanasio.economy import make_rules, make_years
from abm.papers.attanasio.kernels import TENURES, Year, average, choose
from abm.papers.attanasio.parameters import EDUCATIONS, FIRST_AGE, Education, Parameters
from abm.solver.threads import in_parallel, thread_count


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """One education group's plans for every age and state. Pass it to `simulate`."""

    parameters: Parameters
    education: Education
    _years: Sequence[Year] = field(repr=False)
    _ahead: Sequence[Floats] = field(repr=False)


def solve(parameters: Parameters, education: Education = "high") -> Solution:
    """Find the best tenure and saving at every age, income, price and financial position."""
    if education not in EDUCATIONS:
        hint = suggest(str(education), EDUCATIONS)
        raise InputError(f"education = {education!r} is not allowed. {hint}")
    return solve_years(parameters, education, make_years(parameters, education))


def solve_years(given: Parameters, education: Education, years: Sequence[Year]) -> Solution:
    rules = make_rules(given)
    shape = (given.income_points, given.price_points, 2, TENURES, given.asset_points)
    ahead, now, partly = np.zeros((len(years), *shape)), np.empty(shape), np.empty(shape)
    scale = given.discount_factor / rules.weight[:, None]

    def step(t: int, incomes: range) -> None:
        for i in incomes:
            choose(rules, years[t], i, years[t - 1].grid, ahead[t], now)
            now[i] *= scale
            # Income and price are independent, so the expectation splits in two.
            average(years[t].price_chances, _rows(now[i]), _rows(partly[i]))

    threads = thread_count()
    shares = [range(first, given.income_points, threads) for first in range(threads)]
    for t in range(len(years) - 1, 0, -1):
        in_parallel(functools.partial(step, t), shares)
        average(years[t].income_chances, _rows(partly), _rows(ahead[t - 1]))
    return Solution(parameters=given, education=education, _years=years, _ahead=list(ahead))


def _rows(array: Floats) -> Floats:
    return array.reshape(len(array), -1)


def surprised(expected: Solution, actual: Solution, age: int) -> Solution:
    """Follow one solution until `age`, and from then on another that nobody foresaw."""
    t = age - FIRST_AGE
    return replace(
        expected,
        _years=[*expected._years[:t], *actual._years[t:]],
        _ahead=[*expected._ahead[:t], *actual._ahead[t:]],
    )
