"""What the simulation keeps of each year: sums by age, a panel, and who descends from whom."""

from collections import defaultdict

import numpy as np

from abm.agents.bidders import Bidders
from abm.agents.chance import uniforms
from abm.agents.households import (
    FAMILY_MARKS,
    HEIR,
    IN_PANEL,
    OWNERS_CHILD,
    RENTERS_CHILD,
    Columns,
    ages_of,
)
from abm.agents.settlement import Settlement
from abm.agents.world import World
from abm.arrays import Flags, Floats, Ints
from abm.economy.ages import AGES

MOST_FAMILIES = 1_000_000
"""Above this many opening households, only the panel's parents are kept."""

FAMILY_AGES = (AGES >= 35) & (AGES < 55)
"""Ownership by family is compared within these ages, since heirs are older than others."""
YOUNG_AGES = (AGES >= 25) & (AGES < 35)
_AGE_GROUPS = np.array([FAMILY_AGES, YOUNG_AGES], dtype=float)


def _family_groups(with_heirs: bool) -> dict[str, Flags]:
    """Return whom each rate of ownership covers, by one of the `_AGE_GROUPS` and then by marks."""
    young, marks = np.divmod(np.arange(len(_AGE_GROUPS) * FAMILY_MARKS), FAMILY_MARKS)
    children = {"owners_children": marks & OWNERS_CHILD, "renters_children": marks & RENTERS_CHILD}
    heirs = {"heirs": marks & HEIR, "non_heirs": ~marks & HEIR} if with_heirs else {}
    return {
        f"{prefix}ownership_{name}": (member > 0) & (young == is_young)
        for prefix, is_young, groups in [("", 0, children | heirs), ("young_", 1, children)]
        for name, member in groups.items()
    }


class History:
    """Each entry is a list with an item a year."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.years: defaultdict[str, list[Floats | float]] = defaultdict(list)
        self.reports: list[dict[str, float]] = []
        self.cash: list[dict[str, Floats]] = []
        self.panel: defaultdict[str, list[np.ndarray]] = defaultdict(list)
        self.families: list[tuple[Ints, Ints]] = []
        self._groups = _family_groups(world.economy.scenario.inheritance.heirs == "kin")
        self._members = np.array(list(self._groups.values()), dtype=float)

    def note_joiners(self, households: Columns) -> None:
        everyone = self.world.scale <= MOST_FAMILIES
        kept = everyone | (households.marks & IN_PANEL > 0)
        self.families.append((households.identity[kept], households.parent[kept]))

    def note_year(
        self,
        done: Settlement,
        entries: dict[str, Floats | float],
        credit: dict[str, float],
        cash: dict[str, Floats],
    ) -> None:
        """`entries` are the fields of a `Tally`; `credit` and `cash` are columns of the series."""
        self.cash.append(cash)
        for name, entry in entries.items():
            self.years[name].append(entry)
        self.reports.append(credit | self._ownership_by_family(done.families))

    def _ownership_by_family(self, families: Ints) -> dict[str, float]:
        owns = self.world.economy.ladder.owns
        by_marks = (_AGE_GROUPS @ families.reshape(len(AGES), -1)).reshape(-1, len(owns))
        rates = (self._members @ (by_marks @ owns)) / np.maximum(self._members @ by_marks.sum(1), 1)
        return dict(zip(self._groups, rates.tolist(), strict=True))

    def note_panel(
        self, bidders: Bidders, done: Settlement, price: Floats, heirs: Ints, legacies: Floats
    ) -> None:
        """`heirs` are sorted rows, and `legacies` what each got from kin this year."""
        world, budget = self.world, bidders.budget
        rows = np.flatnonzero(world.households.marks >= IN_PANEL)  # the highest bit
        sample, ages = world.households.take(rows), ages_of(bidders.bounds, rows)
        place = np.searchsorted(heirs, rows)
        inherited = np.append(legacies, 0)[place] * (np.append(heirs, -1)[place] == rows)
        saving_price, debt_price = budget.bank_saving_price[0], budget.bank_debt_price[0]
        draws = uniforms(bidders.book.bereavement, sample.identity)
        gross = budget.gross_income
        columns = {
            "household": sample.identity,
            "parent": sample.parent,
            "year": np.full(len(rows), world.year),
            "age": AGES[ages],
            "kind": sample.kind,
            "choice": done.choices[rows],
            "retiring": world.economy.timeline.retiring[world.period, ages] >= 0.5,
            "bereaved": draws < bidders.given.event_chance[ages],
            "gross_income": gross[ages, sample.kind, sample.state % gross.shape[-1]],
            "income": bidders.given.income[ages, sample.kind],
            "consumption": done.consumption[rows],
            "assets": sample.assets
            * np.where(sample.assets < 0, debt_price[sample.state], saving_price),
            "home_value": (budget.ladder.owned @ price)[sample.state],
            "inheritance": inherited,
        }
        for name, column in columns.items():
            self.panel[name].append(column)
