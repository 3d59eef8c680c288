"""Time HARK's simulation of its shipped life-cycle consumers over one lifetime."""

import json
import sys
from importlib.metadata import version

from HARK.ConsumptionSaving.ConsIndShockModel import IndShockConsumerType, init_lifecycle
from stopwatch import timed

repeats, agents = map(int, sys.argv[1:])
periods = init_lifecycle["T_cycle"]
# The dead are replaced, so every agent is simulated in every period. No history is kept.
consumers = IndShockConsumerType(
    **init_lifecycle | {"cycles": 1, "AgentCount": agents, "T_sim": periods}
)
consumers.solve()


def simulate() -> None:
    consumers.initialize_sim()
    consumers.simulate()


seconds = timed(simulate, repeats)
name = f"HARK {version('econ-ark')}"
print(json.dumps({"name": name, "seconds": seconds, "agent_periods": agents * periods}))
