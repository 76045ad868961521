"""The paper's goal assignment (its section 3): Problem 1 among neighbours, and bans for good.

Three slips in the paper bear on this module.

- Its unconstrained energy halves only the last term. `free_energy` halves all of ∫‖u‖².
- Problem 1 swaps its indices between the cost and the constraints. Here each agent gets one goal,
  which is neither shared nor banned.
- Its bound on deadlines, the first plus M·T, forgets that a parked agent can be banned. Nothing
  here relies on the bound. A test checks it on the paper's experiment.
"""

from contextlib import suppress
from math import inf, isfinite

import numpy as np

from agentd.assignment import column_for, energies_by_own_deadlines
from agentd.course import Aim, Course
from agentd.negotiation import Negotiation
from agentd.priority import Priority
from agentd.situation import VERSIONS_PER_STEP, Situation
from covey_core.errors import WireError
from covey_core.trajectory import Array, State
from covey_core.wire.gossip import Gossip, Stance


def current_priority(situation: Situation, course: Course) -> Priority:
    """An agent's priority now, by what it has published, so that all who hear it agree."""
    agent = course.priority.agent
    size = situation.neighbourhood_sizes.get(agent, course.priority.neighbours)
    return Priority.of(size, course.energy_to_goal(situation.now), agent)


class PermanentBans(Negotiation):
    """Solves Problem 1 over the agents in range. One that loses a goal is banned from it."""

    def __init__(self, situation: Situation, first_deadline: float) -> None:
        super().__init__(situation, first_deadline)
        self._bans: dict[int, float] = {}  # goal, and since when
        self._stances: dict[int, Stance] = {}
        self._met: set[int] = {situation.me}  # every agent in range during this formation
        self._awaited: set[int] = set()  # newcomers that have not spoken yet
        self._said: tuple[object, ...] = ()  # what its last stance held
        self._goal: int | None = None  # its choice, which stands while its course is a stop
        self._news = ""  # what it has learnt that calls for Problem 1 to be solved again
        self._lost_at = 0  # the situation's version at its latest ban

    def hear(self, sender: int, gossip: Gossip) -> None:
        stance, known = gossip.stance, self._stances.get(sender)
        if stance is None or (known and known.version > stance.version):
            return
        if any(goal >= len(self.situation.formation) for goal, _ in stance.bans):
            raise WireError("a ban names a goal that does not exist")
        self._stances[sender] = stance
        self.situation.neighbourhood_sizes[sender] = stance.neighbours
        bans_changed = stance.bans != (known.bans if known else ())
        if sender in self._awaited:
            self._news = f"agent {sender} came into range{self._age_in_words(sender)}"
        elif bans_changed and sender in self.situation.neighbours:
            self._news = f"agent {sender}'s bans changed{self._age_in_words(sender)}"
        self._awaited.discard(sender)

    def decide(self, course: Course | None) -> Aim | None:
        situation = self.situation
        self._met.update(situation.neighbours)
        if course is None:
            self._awaited = set(situation.neighbours)
            return self._solve(self.first_deadline, "")
        news, self._news = self._news, ""
        if situation.opens_step and situation.newcomers:
            # With an instant radio their bans arrive within this step, so solve in the next round.
            self._awaited.update(situation.newcomers)
            self._news = f"agent {situation.newcomers[0]} came into range"
        elif situation.opens_step and situation.leavers:
            news = f"agent {situation.leavers[0]} went out of range"
        if news:
            goal, is_stopped = self._goal, course.goal != self._goal
            deadline = situation.now + situation.policy.extension if is_stopped else course.deadline
            if (aim := self._solve(deadline, news)).goal != goal:
                return aim
        return self._concede(course)

    def speak(self, course: Course, repeat: bool) -> Stance | None:
        situation = self.situation
        # It confirms nothing while its own choice may be about to change.
        is_unsure = self._news or situation.version == self._lost_at
        rivals = () if is_unsure else tuple(self._competitors(course))
        size, bans = len(situation.neighbours) + 1, tuple(self._bans.items())
        if (size, bans, rivals) == self._said and not repeat:
            return None
        self._said = size, bans, rivals
        situation.neighbourhood_sizes[situation.me] = size
        return Stance(version=situation.version, neighbours=size, bans=bans, rivals=rivals)

    def _competitors(self, course: Course) -> list[int]:
        """The paper's C (Definition 6), less the agent itself."""
        courses = self.situation.courses
        return [
            agent
            for agent in self.situation.neighbours
            if agent in courses and courses[agent].goal == course.goal and course.goal is not None
        ]

    def _concede(self, course: Course) -> Aim | None:
        """Bans the goal if an agent of higher priority keeps it, and chooses another.

        By default, the ban waits until that agent names this one as a rival. Until then it may be
        about to choose another goal itself. The "immediate" rule does not wait.
        """
        situation = self.situation
        is_immediate = situation.policy.ban_rule == "immediate"
        rivals = [
            current_priority(situation, situation.courses[agent])
            for agent in self._competitors(course)
            if is_immediate
            or (agent in self._stances and situation.me in self._stances[agent].rivals)
        ]
        if not rivals or course.goal is None:
            return None
        mine, winner = current_priority(situation, course), max(rivals)
        if mine > winner:
            return None
        self._bans[course.goal], self._lost_at = situation.now, situation.version
        text = f"banned from goal {course.goal}{self._age_in_words(winner.agent)}"
        text += f": {winner.reason_over(mine)}"
        situation.say("ban", text, goal=course.goal, winner=winner.agent)
        deadline = situation.now + situation.policy.extension
        return self._solve(deadline, f"it lost goal {course.goal}")

    def _age_in_words(self, agent: int) -> str:
        """For the log, how old the latest word from that agent is. Nothing if it is this step's."""
        situation = self.situation
        age = situation.news_age(agent)
        if agent in self._stances:
            said_at = self._stances[agent].version // VERSIONS_PER_STEP
            age = min(age, (situation.tick - said_at) * situation.step)
        return f" (on news {age:.2f} s old)" if age > 0 else ""

    def _solve(self, deadline: float, cause: str) -> Aim:
        """Problem 1 over the neighbourhood. A change of goal does not move the deadline."""
        situation = self.situation
        agents = sorted([*situation.neighbours, situation.me])
        costs = self._energies(agents, deadline)
        if not isfinite(costs.sum()):
            text = "keeps its choice of goal: an energy in the assignment is not finite"
            situation.say("solver_failure", text)
            self._goal = None if self._goal in self._bans else self._goal
            return Aim(self._goal, deadline)
        self._goal = self._own_goal(agents, costs)
        reason = f"its share of the cheapest assignment of the {len(agents)} agents in range"
        reason = reason if situation.neighbours else "the cheapest for it, with nobody in range"
        return Aim(self._goal, deadline, reason=f"{reason}, after {cause}" if cause else reason)

    def _own_goal(self, agents: list[int], costs: Array) -> int | None:
        """This agent's goal in the cheapest assignment that respects the bans, if it gets one."""
        me, bans = self.situation.me, {agent: dict(self._bans_of(agent)) for agent in agents}
        while me in bans:
            allowed = costs[[agents.index(agent) for agent in bans]]
            for row, banned in enumerate(bans.values()):
                allowed[row, list(banned)] = inf
            with suppress(ValueError):  # raised if the bans leave no assignment
                return column_for(list(bans).index(me), allowed)
            self._make_feasible(bans)
        return None

    def _make_feasible(self, bans: dict[int, dict[int, float]]) -> None:
        """Relaxes `bans` (agent, goal, since when), which leave no assignment: Assumption 3 fails.

        If it has met more agents than there are goals, some must be spare, so the most banned
        agent is left out. Otherwise the oldest ban is lifted.
        """
        situation = self.situation
        if len(self._met) > len(situation.formation):
            del bans[max(bans, key=lambda agent: len(bans[agent]))]
            return
        _, agent, goal = min(
            (since, agent, goal) for agent in bans for goal, since in bans[agent].items()
        )
        del bans[agent][goal]
        if agent == situation.me:
            del self._bans[goal]
            text = f"lifts its ban on goal {goal}: the bans leave no assignment"
            situation.say("ban_lifted", text, goal=goal, forced=1)

    def _bans_of(self, agent: int) -> tuple[tuple[int, float], ...]:
        if agent == self.situation.me:
            return tuple(self._bans.items())
        return self._stances[agent].bans if agent in self._stances else ()

    def _energies(self, agents: list[int], own_deadline: float) -> Array:
        """E (J/kg) of each agent to each goal, by that agent's deadline and in at least a step."""
        situation, row = self.situation, agents.index(self.situation.me)
        courses, first = situation.courses, self.first_deadline
        deadlines = np.array([courses[a].deadline if a in courses else first for a in agents])
        deadlines[row] = own_deadline
        deadlines = np.maximum(deadlines, situation.now + situation.step)
        states = State(
            np.insert(situation.bodies.position, row, situation.own.position, 0),
            np.insert(situation.bodies.velocity, row, situation.own.velocity, 0),
        )
        return energies_by_own_deadlines(states, deadlines, situation.formation, situation.now)
