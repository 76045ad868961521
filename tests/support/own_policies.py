"""A small scenario and policies in files, as a user would have them."""

from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"

# Agents 0 and 1 are both nearest to goal 0.
SCENARIO = """
agents.positions = [[0, 0], [0.4, 0], [1.5, 0]]
formation.positions = [[0.1, 0.5], [0.9, 0.8], [1.5, 0.6]]
clock = { step = 0.1, max_time = 10 }

[policy]
name = "mine.py:make"
arrival_time = 3
extension = 3
"""

# Agent i takes goal i + `shift`. Each import leaves a mark in the file `loaded`.
SHIFT = """
from pathlib import Path

from covey.policy import Agent, Aim, Negotiation

Path(__file__).with_name("loaded").touch()


class Shift(Negotiation):
    def decide(self, course):
        here = self.situation
        if here.tick == here.options.get("fail_at") and here.me == 1:
            raise ValueError("as asked")
        if course is None:
            here.say("options", repr(here.options))
            return Aim((here.me + here.options.get("shift", 1)) % 3, self.first_deadline)


def make(briefing):
    return Agent(briefing, negotiation=Shift)
"""


def write_project(folder, policy=SHIFT):
    """Write mine.py and three.toml into `folder`, and return the scenario's path."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "mine.py").write_text(policy)
    (folder / "three.toml").write_text(SCENARIO)
    return folder / "three.toml"
