"""Time a Mesa model whose agents only age and draw a number. Making them is not timed."""

import json
import sys

import mesa
from stopwatch import timed

PERIODS = 20


class Person(mesa.Agent):
    age, luck = 20, 0.0

    def step(self) -> None:
        self.age += 1
        self.luck = self.random.random()


class Society(mesa.Model):
    def step(self) -> None:
        self.agents.do("step")


repeats, agents = map(int, sys.argv[1:])
society = Society(rng=1)
Person.create_agents(society, agents)
seconds = timed(lambda: [society.step() for _ in range(PERIODS)], repeats)
name = f"Mesa {mesa.__version__}"
print(json.dumps({"name": name, "seconds": seconds, "agent_periods": agents * PERIODS}))
