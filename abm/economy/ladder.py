"""The housing ladder: its rungs, the moves between them, and what each move buys and sells."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from abm.arrays import Flags, Floats, Ints
from abm.errors import InputError
from abm.scenario.settings import Scenario
from abm.solver.problem import STAY, Choice


@dataclass(frozen=True)
class Ladder:
    """A state is a rung and, for owners, a mortgage contract. Matrices hold zeros and ones."""

    rungs: tuple[str, ...]
    dwellings: tuple[str, ...]
    choices: tuple[Choice, ...]
    lodging: int  # the state in which households enter
    rung: Ints  # [state]
    contract: Ints  # [state]
    owns: Flags  # [state]
    owned: Floats  # [state, dwelling]
    rented: Floats  # [state, dwelling]
    origin: Ints  # [choice]
    target: Ints  # [choice]
    moves: Flags  # [choice]
    defaults: Flags  # [choice]
    bought: Floats  # [choice, dwelling]
    sold: Floats  # [choice, dwelling]
    occupied: Floats  # [choice, dwelling]


def move_graph(scenario: Scenario) -> nx.DiGraph:
    """Return the allowed moves between rungs, checked so that nobody is ever stuck."""
    graph = nx.DiGraph()
    graph.add_nodes_from(scenario.rungs)
    lodging = next(name for name, rung in scenario.rungs.items() if rung.tenure == "lodge")
    for name, rung in scenario.rungs.items():
        targets = scenario.rungs if rung.moves_to is None else rung.moves_to
        graph.add_edges_from((name, target) for target in targets if not name == target == lodging)
        if name != lodging and not graph.has_edge(name, lodging):
            raise InputError(
                f"rungs.{name}.moves_to = {list(targets)} must include '{lodging}', the way out for"
                " a household that can afford nothing else."
            )
    if unreachable := sorted(set(graph) - nx.descendants(graph, lodging) - {lodging}):
        raise InputError(
            f"No chain of moves_to leads from rungs.{lodging} to rungs.{unreachable[0]}."
        )
    return graph


def build_ladder(scenario: Scenario) -> Ladder:
    names, rungs = tuple(scenario.rungs), list(scenario.rungs.values())
    dwellings, graph = tuple(scenario.dwellings), move_graph(scenario)
    states = [
        (index, contract)
        for index, rung in enumerate(rungs)
        for contract in range(len(scenario.credit.contracts) if rung.tenure == "own" else 1)
    ]
    rung, contract = np.array(states).T.copy()
    tenure = np.array([rungs[index].tenure for index in rung])
    home = np.array(
        [[rungs[index].dwelling == name for name in dwellings] for index in rung], float
    )
    owns, lodging = tenure == "own", int(np.argmax(tenure == "lodge"))

    choices = []
    for origin, here in enumerate(rung):
        for target in np.flatnonzero(rung == here).tolist():
            keeps_loan = bool(owns[origin] and target == origin)
            choices.append(Choice(origin, target, STAY, keeps_loan=keeps_loan))
        for target, there in enumerate(rung):
            if graph.has_edge(names[here], names[there]):
                choices.append(Choice(origin, target, int(1 + there)))
                if owns[origin] and target == lodging:
                    choices.append(Choice(origin, target, int(1 + there), writes_off=True))

    origins, targets, options, _, defaults = map(np.array, zip(*choices, strict=True))
    owned, moves = home * owns[:, None], options != STAY
    return Ladder(
        rungs=names,
        dwellings=dwellings,
        choices=tuple(choices),
        lodging=lodging,
        rung=rung,
        contract=contract,
        owns=owns,
        owned=owned,
        rented=home - owned,
        origin=origins,
        target=targets,
        moves=moves,
        defaults=defaults,
        bought=owned[targets] * moves[:, None],
        sold=owned[origins] * (moves & ~defaults)[:, None],
        occupied=home[targets],
    )
