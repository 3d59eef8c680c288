"""The vectorised bids, against the solver's scalar rule and against brute force."""

import numpy as np
import pytest

from abm.agents.bidders import Desk
from abm.agents.bids import AT_FLOOR, BLOCK, post_floors, prepare, resolve
from abm.agents.chance import Purpose, fill_gumbel, key
from abm.economy.choices import terms_of
from abm.solver.envelope import CUBE, LEVEL, ONSET, OUTLAY, best_saving


@pytest.mark.parametrize("age", [8, 35, 60])
def test_no_saving_within_the_bound_beats_the_bid(ageing, age):
    life = ageing.opening.life
    menu, terms, rng = life.solver.menu, terms_of(life.budget), np.random.default_rng(age)
    desk = Desk(menu)
    plans, (bids, _) = desk.plans[age], desk.own()
    prepare(menu, terms, age, life.solver.ahead[age].astype(np.float32), plans)
    post_floors(menu, terms, age, plans, bids)
    bids.plan[:] = rng.integers(len(plans), size=BLOCK)
    bids.cash[:] = rng.uniform(-2, 3, BLOCK) ** 2 + 0.1
    bids.kept[:] = -rng.uniform(0, 4, BLOCK) * (rng.random(BLOCK) < 0.3)
    resolve(menu, plans, bids, BLOCK, 0)

    shares = np.linspace(0, 1, 101)
    savings = menu.grid[:-1, None] + np.diff(menu.grid)[:, None] * shares
    losses = []
    for bid, plan in enumerate(plans[bids.plan]):
        first = menu.first[bids.plan[bid] % len(menu.first)]
        bound = max(min(bids.floors[bids.plan[bid]], bids.kept[bid]), menu.grid[first])
        later = np.polynomial.polynomial.polyval(shares, plan[LEVEL : CUBE + 1, :-1])
        spent = bids.cash[bid] - plan[OUTLAY, :-1, None] - np.diff(plan[OUTLAY])[:, None] * shares
        allowed = (savings >= bound) & (spent > 0)
        allowed[:first] = False
        best = (np.log(spent[allowed]) + later[allowed]).max()
        losses.append(best - np.log(bids.spent[bid]) - bids.later[bid])
        exact, cash = plan.astype(float), float(bids.cash[bid])
        highest = np.searchsorted(exact[ONSET, :-1], cash, side="right") - 1
        k, t, _ = best_saving(exact, menu.grid, cash, float(bound), highest, 1.0)
        outlay = np.interp(k + t, range(len(menu.grid)), exact[OUTLAY])
        assert bids.spent[bid] == pytest.approx(cash - outlay, abs=1e-5)

    # The Euler equation is linear between points, so it misses the cubic's peak by a little.
    assert np.mean(np.abs(losses)) < 1e-3
    assert np.quantile(np.abs(losses), 0.99) < 0.01
    assert 0.05 < np.mean(bids.segment == AT_FLOOR) < 0.95


def test_taste_shocks_are_gumbel_and_independent_across_options():
    stream, draws = key(1, 2020, Purpose.TASTE), np.zeros((2, 200_000), dtype=np.float32)
    for option, row in enumerate(draws):
        fill_gumbel(stream + np.uint64(option), 2000_20_00000000 + np.arange(len(row)), row)
    assert draws.mean() == pytest.approx(np.euler_gamma, abs=0.01)
    assert draws.var() == pytest.approx(np.pi**2 / 6, abs=0.03)
    assert np.mean(draws[0] + 1 > draws[1]) == pytest.approx(1 / (1 + np.exp(-1)), abs=0.004)
