"""Kernels that move, sort and match the rows of the households' columns."""

from typing import Any

import numpy as np

from abm.agents.chance import bits
from abm.arrays import Ints
from abm.solver.compiled import allocating_kernel, inlined, kernel
from abm.solver.machine import copy_bytes


@kernel
def interleave(
    old: Ints, gone: Ints, new: Ints, before_rows: Ints, joined: Ints, size: int
) -> None:
    """Copy one column, a run of rows at a time. It comes as bytes, `size` to an entry."""
    filled = row = passed = 0
    for newcomer in range(len(before_rows) + 1):
        stop = before_rows[newcomer] if newcomer < len(before_rows) else len(old) // size
        while row < stop:
            is_gap = passed < len(gone) and gone[passed] < stop
            end = gone[passed] if is_gap else stop
            copy_bytes(old[row * size :], joined[filled * size :], (end - row) * size)
            filled, row, passed = filled + end - row, end + is_gap, passed + is_gap
        if newcomer < len(before_rows):
            copy_bytes(new[newcomer * size :], joined[filled * size :], size)
            filled += 1


@allocating_kernel
def sorted_by_group(groups: Ints, count: int) -> tuple[Ints, Ints]:
    """Return the rows in a stable order of their groups, and the size of each of `count` groups."""
    sizes, next_place = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for group in groups:
        sizes[group] += 1
    for before in range(count - 1):
        next_place[before + 1] = next_place[before] + sizes[before]
    order = np.empty(len(groups), np.uint32)
    for row in range(len(groups)):
        order[np.uint64(next_place[groups[row]])] = row
        next_place[groups[row]] += 1
    return order, sizes


@allocating_kernel
def matches(values: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Return the rows of `values` that occur in `wanted`, and where they occur."""
    size = 16
    while size < 8 * len(wanted):
        size *= 2
    # A hash table with linear probing, and a filter of low bits that rules out nearly every row.
    table, possible = np.zeros(size, np.int32), np.zeros(8 * size, np.bool_)
    for place in range(len(wanted)):
        slot = _slot(table, wanted, wanted[place])
        table[slot], possible[wanted[place] & (8 * size - 1)] = place + 1, True
    rows, places, found = np.empty(len(values), np.int64), np.empty(len(values), np.int64), 0
    for row in range(len(values)):
        if possible[np.uint64(values[row] & (8 * size - 1))]:
            rows[found], places[found] = row, table[_slot(table, wanted, values[row])] - 1
            found += places[found] >= 0
    return rows[:found], places[:found]


@inlined
def _slot(table: Ints, wanted: Ints, value: int) -> int:
    slot: Any = np.int64(bits(np.uint64(0), np.uint64(value))) & (len(table) - 1)
    while table[slot] and wanted[table[slot] - 1] != value:
        slot = (slot + 1) & (len(table) - 1)
    return slot
