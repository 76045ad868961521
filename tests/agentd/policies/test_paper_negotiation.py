"""One agent's side of the paper's section 3, with its neighbours played by the test."""

import numpy as np
import pytest

from agentd.course import Course
from agentd.policies.paper.negotiation import PermanentBans
from agentd.priority import Priority
from agentd.situation import VERSIONS_PER_STEP, Situation
from agentd.steering.direct import direct_course
from covey.inline import Swarm
from covey_core.errors import WireError
from covey_core.reading.load import resolve
from covey_core.trajectory import State, Trajectory
from covey_core.wire.gossip import Gossip, Stance
from covey_core.wire.messages import Tick, pack_rows

ME = 1
STEP, T = 0.05, 7.0
# Goal g is at (g, 1). Agent 1 is nearest to goal 0, then 1, then 2.
PLACES = {0: (2.2, 0), 1: (0, 0), 2: (1.2, 0), 3: (3.5, 0)}


class Negotiator:
    """Agent 1, hovering, with the first deadline at t = 10."""

    def __init__(self, in_range=(), goals=3, **policy):
        scenario = {
            "agents": {"positions": list(PLACES.values())},
            "formation": {"positions": [[goal, 1] for goal in range(goals)]},
            "policy": {"name": "paper", "extension": T, **policy},
        }
        self.situation = Situation(Swarm(resolve(scenario)).broker.briefing(ME))
        self.negotiation, self.course = PermanentBans(self.situation, 10.0), None
        self.step(0, in_range)
        self.first_aim = self.decide()

    def step(self, tick, in_range):
        rows = np.array([[a, *PLACES[a], 0, 0, 0, 0] for a in in_range], float).reshape(-1, 7)
        self.situation.sense(Tick(tick=tick, own=(0.0,) * 6, bodies=pack_rows(rows)))
        return self

    def round(self):
        self.situation.sense(Tick(tick=self.situation.tick, round=self.situation.round + 1))
        return self

    def hear(self, agent, goal, *, neighbours=2, bans=(), rivals=(), deadline=10.0, late=0):
        """A neighbour's route and stance, sent `late` steps ago."""
        situation = self.situation
        version = situation.version - late * VERSIONS_PER_STEP
        start = State(np.array([*PLACES[agent], 0.0]), np.zeros(3))
        end = start if goal is None else situation.formation.goal_states(goal, deadline)
        path = Trajectory.free(0.0, start, deadline, end)
        priority = Priority(1, 0.0, agent)
        situation.courses[agent] = Course(situation.formation, goal, path, priority, version)
        stance = Stance(version=version, neighbours=neighbours, bans=bans, rivals=rivals)
        self.negotiation.hear(agent, Gossip(epoch=0, stance=stance))
        return self

    def decide(self):
        if aim := self.negotiation.decide(self.course):
            self.course = direct_course(self.situation, aim)
        self.stance = self.negotiation.speak(self.course, False)
        return aim

    def lose(self, goal, agent=0):
        """A neighbour with a larger neighbourhood confirms that it keeps the goal."""
        return self.round().hear(agent, goal, neighbours=9, rivals=(ME,)).decide()

    def said(self, event):
        return [note for note in self.situation.notes if note.event == event]


def met(*agents, **options):
    """In its first step, having heard that each neighbour wants the goal nearest to it."""
    me = Negotiator(agents, **options).round()
    for agent in agents:
        me.hear(agent, {0: 2, 2: 1, 3: None}[agent])
    assert me.decide() is None
    return me


def test_it_sets_out_for_the_cheapest_goal_by_the_first_deadline():
    alone, two = Negotiator(), Negotiator([0])
    assert alone.first_aim == (0, 10.0, False, "the cheapest for it, with nobody in range")
    assert two.first_aim.reason == "its share of the cheapest assignment of the 2 agents in range"
    assert (alone.stance.neighbours, two.stance.neighbours) == (1, 2)


def test_the_loser_is_banned_gets_more_time_and_says_why():
    me = met(0).step(40, [0])
    aim = me.lose(0)
    assert aim[:2] == (1, 2 + T)
    assert aim.reason.endswith("in range, after it lost goal 0")
    assert me.stance.bans == ((0, 2.0),)
    [ban] = me.said("ban")
    assert ban.details == {"goal": 0, "winner": 0}
    why = "agent 0 has priority (the larger neighbourhood wins: 9 against 2)"
    assert ban.text == f"banned from goal 0: {why}"


@pytest.mark.parametrize(
    ("neighbours", "deadline", "loses"),
    [(1, 10.0, False), (3, 100.0, True), (2, 10.0, True), (2, 100.0, False)],
    ids=["sees fewer", "sees more", "costlier trip", "cheaper trip"],
)
def test_priority_goes_by_neighbours_and_then_by_energy(neighbours, deadline, loses):
    me = met(0).round().hear(0, 0, neighbours=neighbours, deadline=deadline, rivals=(ME,))
    assert bool(me.decide()) == bool(me.said("ban")) == loses


def test_of_several_rivals_the_highest_is_named():
    me = met(0, 2).round()
    me.hear(0, 0, neighbours=1, rivals=(ME,)).hear(2, 0, neighbours=9, rivals=(ME,)).decide()
    assert [ban.details["winner"] for ban in me.said("ban")] == [2]


@pytest.mark.parametrize(("rule", "bans"), [("confirmed", 0), ("immediate", 1)])
def test_only_the_immediate_rule_bans_before_the_rival_confirms(rule, bans):
    me = met(0, ban_rule=rule)
    me.round().hear(0, 0, neighbours=9, rivals=(2,)).decide()
    assert len(me.said("ban")) == bans


@pytest.mark.parametrize(("rule", "bans"), [("confirmed", 0), ("immediate", 1)])
def test_only_the_immediate_rule_bans_on_a_choice_from_an_earlier_meeting(rule, bans):
    me = met(0, ban_rule=rule)
    me.step(1, []).hear(0, 0, neighbours=9).decide()
    assert not me.said("ban")  # out of range, it is no rival
    me.step(9, [0]).decide()
    assert len(me.said("ban")) == bans


def test_it_confirms_its_rivals_but_not_while_it_may_itself_move():
    me = met(0)
    me.round().hear(0, 0, neighbours=1).decide()
    assert me.stance.rivals == (0,)
    me.step(1, [0, 2]).decide()  # it has yet to solve with the newcomer
    assert me.stance.rivals == ()
    me.round().hear(2, 1, neighbours=1).decide()
    assert me.stance.rivals == (0,)
    assert me.lose(0).goal == 1  # agent 2's, but others may have been banned in this round too
    assert me.stance.rivals == ()
    me.round().decide()
    assert me.stance.rivals == (2,)


def test_it_speaks_when_it_has_news_or_is_asked_to_repeat():
    me = met(0)
    assert me.stance is None
    assert me.negotiation.speak(me.course, True).version == me.situation.version


def test_a_neighbours_bans_move_it_but_not_its_deadline():
    me = met(0).step(10, [0])
    aim = me.hear(0, 0, bans=((1, 0.0), (2, 0.0)), late=6).decide()
    assert aim[:2] == (1, 10.0)
    assert aim.reason.endswith("after agent 0's bans changed (on news 0.30 s old)")
    aim = me.step(11, []).decide()
    assert aim[:2] == (0, 10.0)
    assert aim.reason.endswith("after agent 0 went out of range")


def test_it_solves_with_a_newcomer_once_that_has_had_a_round_to_speak():
    me = Negotiator()
    assert me.step(4, [0]).decide() is None
    aim = me.round().hear(0, 0, bans=((1, 0.0), (2, 0.0))).decide()
    assert aim.goal == 1
    assert aim.reason.endswith("after agent 0 came into range")


def test_a_neighbour_is_priced_by_its_own_deadline():
    """Goal 1 is the cheapest for agent 2, and for agent 1 once that has lost goal 0."""
    goals = []
    for deadline in (1.0, 100.0):
        me = met(2)
        me.round().hear(2, 0, neighbours=9, rivals=(ME,), deadline=deadline)
        goals.append(me.decide().goal)
    assert goals == [2, 1]  # it gives way to a neighbour in a hurry, but not to one with time


def test_without_news_it_does_not_solve_again():
    me, bans = met(2, goals=4), ((3, 0.0),)
    assert me.round().hear(2, 0, neighbours=9, bans=bans, rivals=(ME,)).decide().goal == 1
    assert me.step(1, [2]).hear(2, 0, bans=bans, deadline=1.0).decide() is None
    assert me.round().hear(2, 0, deadline=1.0).decide().goal == 2


def test_a_neighbour_past_its_deadline_is_priced_as_immovable():
    me = met(2).step(100, [2])
    assert me.hear(2, 0, neighbours=9, rivals=(ME,), deadline=1.0).decide().goal == 2


def test_an_agent_that_is_heard_but_not_sensed_changes_nothing():
    me = met(2)
    assert me.lose(0, agent=2).goal == 1
    me.step(1, [2]).hear(2, 0, deadline=1.0)
    assert me.hear(0, 1, neighbours=9, bans=((0, 0.0),), rivals=(ME,)).decide() is None


def test_a_ban_on_late_news_says_how_late():
    me = met(0).step(20, [0])
    me.hear(0, 0, neighbours=9, rivals=(ME,), late=6).decide()
    assert me.said("ban")[0].text.startswith("banned from goal 0 (on news 0.30 s old): agent 0")


def test_the_age_of_the_news_is_that_of_the_latest_word():
    me = met(0).step(20, [0]).hear(0, 0, neighbours=9, late=10)
    stance = Stance(
        version=me.situation.version - 2 * VERSIONS_PER_STEP, neighbours=9, rivals=(ME,)
    )
    me.negotiation.hear(0, Gossip(epoch=0, stance=stance))
    me.decide()
    assert "(on news 0.10 s old)" in me.said("ban")[0].text


def test_a_rival_whose_stance_was_lost_is_ranked_by_its_route():
    me = Negotiator([0], ban_rule="immediate").step(20, [0])
    path, version = me.course.path, me.situation.version - 4 * VERSIONS_PER_STEP
    me.situation.courses[0] = Course(me.situation.formation, 0, path, Priority(5, 0.0, 0), version)
    me.decide()
    assert me.said("ban")[0].text.endswith(
        "(on news 0.20 s old): agent 0 has priority (the larger neighbourhood wins: 5 against 2)"
    )


def test_a_stance_that_was_overtaken_is_ignored():
    me = met(0).step(20, [0]).hear(0, 2)
    assert me.hear(0, 2, bans=((1, 0.0), (2, 0.0)), late=1).decide() is None


def test_a_ban_on_a_goal_that_does_not_exist_is_rejected():
    with pytest.raises(WireError, match="does not exist"):
        met(0).hear(0, 2, bans=((3, 0.0),))


def test_when_the_bans_leave_no_assignment_the_oldest_is_lifted():
    me = met(0, 2)  # as many agents as goals
    goals = [me.step(tick, [0, 2]).lose(goal).goal for tick, goal in enumerate([0, 1, 2], 1)]
    assert goals == [1, 2, 0]
    assert [goal for goal, _ in me.stance.bans] == [1, 2]
    [lifted] = me.said("ban_lifted")
    assert lifted.details == {"goal": 0, "forced": 1}
    assert lifted.text == "lifts its ban on goal 0: the bans leave no assignment"


def test_a_neighbours_older_ban_is_overlooked_before_its_own():
    me = met(0, 2).step(20, [0, 2])
    me.lose(0)
    me.round().hear(0, 2, bans=((0, 2.0),)).hear(2, 1, bans=((0, 0.5),)).decide()
    assert me.course.goal == 1
    assert not me.said("ban_lifted")


def test_with_more_agents_than_goals_the_most_banned_goes_without():
    me = Negotiator(goals=2)
    me.step(1, [0]).decide()
    me.step(2, [3]).decide()
    assert me.lose(0, agent=3).goal == 1
    assert me.lose(1, agent=3)[:2] == (None, 2 * STEP + T)
    assert not me.said("ban_lifted")
    me.round().hear(3, None, neighbours=9, rivals=(ME,)).decide()
    assert len(me.said("ban")) == 2  # having no goal is nothing to compete for


def test_agents_that_were_in_range_before_a_new_formation_count_as_met():
    me = Negotiator([0, 3], goals=2).step(1, [0, 3])  # so neither is a newcomer
    me.negotiation, me.course = PermanentBans(me.situation, 10.0), None
    assert me.decide().goal == 0
    me.lose(0)
    me.round().hear(0, None, bans=((0, 0.5),)).hear(3, None, bans=((0, 0.5),)).decide()
    assert len(me.said("ban")) == 1
    assert not me.said("ban_lifted")


def test_with_more_agents_than_goals_a_neighbour_with_more_bans_goes_without():
    me = Negotiator(goals=2)
    me.step(1, [3]).decide()
    me.step(2, [0]).decide()
    assert me.round().hear(0, None, bans=((0, 0.0), (1, 0.0))).decide() is None


def test_an_agent_that_has_had_to_stop_keeps_its_choice_and_gets_time_for_a_new_one():
    me = met(0)
    me.course.goal = None
    assert me.step(20, [0]).hear(0, 2, bans=((1, 0.0),)).decide() is None
    assert me.round().hear(0, 0, bans=((1, 0.0), (2, 0.0))).decide()[:2] == (1, 1 + T)


@pytest.mark.parametrize(("loses", "goal"), [(False, 0), (True, None)])
def test_an_energy_that_is_not_finite_is_reported_and_changes_no_choice(loses, goal):
    me = met(0)
    me.situation.readings.bodies = State(np.full((1, 3), np.nan), np.zeros((1, 3)))
    me.round().hear(0, 0, neighbours=9 if loses else 1, bans=((1, 0.0),), rivals=(ME,)).decide()
    assert me.course.goal == goal
    assert "not finite" in me.said("solver_failure")[0].text
