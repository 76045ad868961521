"""How `robust` agrees on goals: on old news or none, within limits, and with a true reason."""

import re

import numpy as np
import pytest

from agentd.core import Agent
from agentd.course import Aim
from agentd.policies.robust.negotiation import RelayedClaims
from benchmarks.studies.assumption import THIRTY
from tests.support.swarms import experiment, fly

LINE = np.linspace(-2.1, 2.1, 8).tolist()


def direct(starts, goals, agents=None, policy=None, **tables):
    """With no avoidance, which shows the negotiation alone, and is quick."""
    return {
        "agents": {"positions": starts, "radius": 0.1, "sensing_radius": 1.5, **(agents or {})},
        "formation": {"positions": goals},
        "policy": {"constrained": False, **(policy or {})},
        **tables,
    }


def changes(flight):
    """Each change of goal after the first two steps."""
    return [(time, agent, note) for time, agent, note in flight.said("goal") if time > 0.06]


@pytest.mark.slow
@pytest.mark.parametrize(("link", "ratio"), [({"latency": 2.0}, 1.9), ({"loss": 1.0}, 3.0)])
def test_crossed_lines_whose_pairings_all_tie_are_on_time(link, ratio):
    flight = fly(direct([[x, 0] for x in LINE], [[0, y] for y in LINE], link=link))
    assert flight.summary.finish_time < 10.06
    assert flight.summary.energy_ratio_at_finish < ratio
    assert len(changes(flight)) <= 2 * len(LINE)


@pytest.mark.slow
def test_silent_agents_that_all_see_each_other_keep_the_best_assignment():
    settings = {"agents__sensing_radius": np.inf, "link__loss": 1.0, "policy__constrained": False}
    flight = fly(experiment("robust", seed=1, **settings))
    assert flight.summary.energy_ratio_at_finish < 1.001
    assert not changes(flight)


@pytest.mark.parametrize(("hidden", "goal"), [(1, 0), (2, 1)])
def test_agents_that_know_of_one_unseen_leave_it_the_goal_at_the_edge_of_sight(hidden, goal):
    """By themselves, the two in sight would leave goal 0, at the feet of agent 0, to the third."""
    starts = [[0, 0], [0.7, 0]]
    starts.insert(hidden, [3.5, 0])  # only a gap in the ids gives it away
    goals, link, clock = [[-0.3, 0], [0.25, 0], [1.1, 0]], {"loss": 1.0}, {"max_time": 0.05}
    flight = fly(direct(starts, goals, link=link, clock=clock))
    [note] = [note for _, agent, note in flight.said("goal") if agent == 0]
    assert (note.details["goal"], "those unseen" in note.text) == (goal, hidden == 1)


@pytest.mark.slow
def test_thirty_with_no_radio_are_under_five_seconds_late():
    keys = {key.replace(".", "__"): value for key, value in THIRTY.settings.items()}
    summary = fly(experiment("robust", link__loss=1.0, **keys)).summary
    assert summary.succeeded and summary.finish_time < 20
    assert summary.energy_ratio_at_finish < 26


def test_a_silent_neighbour_that_creeps_over_a_goal_is_not_its_occupant():
    """Agent 1 starts on goal 0, and takes over 4 s to leave it."""
    starts, goals = [[-0.5, 0], [0, 0]], [[0, 0], [0.25, 0]]
    flight = fly(direct(starts, goals, link={"loss": 1.0}))
    assert list(flight.summary.goals) == [0, 1]
    assert not flight.said("ban")
    assert not changes(flight)


@pytest.mark.parametrize("link", [{}, {"loss": 1.0}], ids=str)
@pytest.mark.parametrize(
    ("due", "goals", "word"),
    [(10.0, [0, 1], "punctual"), (1.0, [0, 1], "punctual"), (90, [1, 0], "cheapest")],
)
def test_a_pairing_that_is_on_time_comes_before_a_cheaper_one(due, goals, word, link):
    """The slow agent needs over a minute for the far goal. If neither is on time, the sooner."""
    fleet = {"max_speed": [5.0, 0.3], "max_accel": [4.0, 0.5], "sensing_radius": 30.0}
    starts, places, clock = [[0, 0], [0, 1]], [[20, 1], [0, -1]], {"max_time": 0.5}
    flight = fly(direct(starts, places, fleet, {"arrival_time": due}, link=link, clock=clock))
    assert [note.details["goal"] for _, _, note in flight.said("goal")] == goals
    assert all(word in note.text for _, _, note in flight.said("goal"))


def test_a_change_of_goal_names_the_agent_that_takes_the_old_one():
    """Each first takes the middle goal, and they meet on the way."""
    flight = fly(direct([[-1.2, 1], [1.0, 1]], [[0, 0], [-3, 0]]))
    [(_, agent, note)] = changes(flight)
    assert (agent, note.details["goal"]) == (0, 1)
    assert "goal 0 goes to agent 1 in the cheapest assignment for the 2 agents" in note.text
    assert list(flight.summary.goals) == [1, 0]


def test_a_contest_that_lasts_ends_in_a_ban():
    """Agent 1 announces a claim once, for a goal that Problem 1 gives to agent 0, and keeps it."""

    class Stubborn(RelayedClaims):
        def decide(self, course):
            self._goal = 0
            return None if course else Aim(0, self.first_deadline)

    def make(briefing):
        return Agent(briefing, negotiation=Stubborn if briefing.agent else None)

    flight = fly(direct([[0, 1], [1, 1]], [[0, 0], [1, 0]]), make)
    [(time, agent, ban)] = flight.said("ban")
    assert (agent, ban.details["winner"]) == (0, 1)
    assert re.match("banned from goal 0: agent 1 has priority .the costlier trip", ban.text)
    assert 1 < time < 2
    assert list(flight.summary.goals) == [1, 0]


def test_agents_stay_on_goals_that_spin_while_a_latecomer_joins():
    """From a goal that curves, the next one along is the cheaper to reach a few seconds on."""
    ring = [[np.cos(a), np.sin(a)] for a in np.arange(6) * np.pi / 3]
    tables = direct([*ring[:5], [9, 0]], ring, link={"latency": 0.5})
    tables["formation"]["spin"] = 0.4
    tables["policy"]["arrival_time"] = 4.0
    tables["agents"]["max_speed"] = 5.0
    flight = fly(tables)
    assert flight.summary.formed
    assert not [time for time, _, _ in changes(flight) if time > 8]
