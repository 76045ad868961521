"""The `robust` policy's negotiation: when to choose a goal again, and by which deadline."""

from math import ceil, log2

from agentd import tuning
from agentd.course import Aim, Course
from agentd.negotiation import Negotiation
from agentd.policies.robust.bans import Bans
from agentd.policies.robust.claim_gossip import ClaimGossip
from agentd.policies.robust.claims import SPARE, TIME, ClaimTable, Contest
from agentd.policies.robust.goal_choice import GoalChoice
from agentd.policies.robust.occupancy import GoalOccupancy
from agentd.policies.robust.spares import aim_for_spare
from agentd.situation import Situation
from covey_core.trajectory import free_energy
from covey_core.wire.gossip import Claims, Gossip
from covey_core.words import counted

SOLVED_PER_STEP = 64  # agents; a larger Problem 1 waits its turn, see `_may_solve`
QUIET_STEPS = 2  # with no new agent heard of, before such a problem is worth solving


class RelayedClaims(Negotiation):
    """Each agent claims a goal, passes on the others' claims, and solves Problem 1 over all."""

    def __init__(self, situation: Situation, first_deadline: float) -> None:
        super().__init__(situation, first_deadline)
        self._table = ClaimTable(situation.formation)
        self._gossip = ClaimGossip(situation, self._table)
        self._occupancy = GoalOccupancy(situation, self._table)
        self._bans = Bans(situation, self._table)
        self._choice = GoalChoice(situation, self._table, self._bans)
        self._first_tick = situation.tick

        self._goal: int | None = None
        self._goal_since = 0.0
        self._claimed: tuple[int, float] | None = None  # the goal and deadline last announced
        self._vacancy: int | None = None  # a goal that it took because nobody else had
        self._trip_energy = 0.0  # J/kg for its first trip

        self._contests: list[Contest] = []
        self._first_contested: dict[Contest, int] = {}  # the tick, for each that it has ever seen
        self._met: set[int] = set()  # every agent that it has sensed
        self._has_news = False  # that calls for Problem 1 to be solved again
        self._table_changed = False  # since the contests were last reviewed
        self._grew_at = 0  # the tick at which it last heard of a new agent

    def hear(self, sender: int, gossip: Gossip) -> None:
        if gossip.claims:
            self._gossip.hear(gossip.claims)

    def decide(self, course: Course | None) -> Aim | None:
        situation = self.situation
        self._gather_news(course)
        if course is None:
            return self._take(self._solve(), self.first_deadline, self._why_cheapest)
        if self._is_starting:
            self._trip_energy = course.priority.energy
        if (self._has_news or self._table_changed) and self._may_solve():
            if self._table_changed:
                self._has_news |= self._review_contests()
            if self._has_news and not self._fills_vacancy and (goal := self._solve()) != self._goal:
                return self._switch_to(goal)
        if self._goal is None and situation.is_resend_step:
            return self._seek_vacancy(course)
        return None

    def speak(self, course: Course, repeat: bool) -> Claims | None:
        situation, table = self.situation, self._table
        claim = (SPARE, 0.0) if self._goal is None else (self._goal, course.deadline)
        # A witness may have lapsed the claim while this agent was only out of the way.
        lapsed = self._table_changed and table.goal_of(situation.me) != claim[0]
        if lapsed or claim != self._claimed:
            self._claimed, self._table_changed = claim, True
            table.issue(situation.version, *claim, situation.now, situation.own, course.priority)
        return self._gossip.speak(repeat)

    def _gather_news(self, course: Course | None) -> None:
        """A later deadline always looks cheaper, so Problem 1 is solved again only on news."""
        situation, known = self.situation, self._table.known
        self._table_changed |= self._gossip.collect()
        if self._table.known > known:
            self._has_news, self._grew_at = True, situation.tick
        if situation.opens_step and (situation.newcomers or course is None):
            strangers = set(situation.neighbours) - self._met
            self._met |= strangers
            self._has_news |= not all(map(self._table.knows, strangers))
        if situation.is_resend_step and course is not None and self._occupancy.survey():
            self._table_changed = True
            self._has_news |= self._goal is None or self._goal in self._occupancy.occupants

    def _may_solve(self) -> bool:
        """Whether this is a step on which to solve. Agents agree only if they solve together.

        The period is about one message delay, so that the last changes have been heard. For n
        agents it is at least (n/64)² steps, which bounds the work for each step. It is a power of
        two, so that agents whose periods differ still coincide.
        """
        situation, known = self.situation, self._table.known
        longest = tuning.LONGEST_WAIT * situation.lookahead / situation.step
        delay = min(tuning.WAIT_FOR_CLAIMS * situation.hop_delay, longest)
        period = 2 ** ceil(log2(max(1, delay, (known / SOLVED_PER_STEP) ** 2)))
        is_settled = known <= SOLVED_PER_STEP or situation.tick - self._grew_at > QUIET_STEPS
        return situation.opens_step and is_settled and situation.tick % period == 0

    def _review_contests(self) -> bool:
        """Lift bans whose winner has moved on, and add new ones. Returns whether to solve.

        Rivals first get a chance to part by Problem 1 alone, as they do once they know the same.
        A ban pushes the loser onto another's goal, and so on down a chain. They get that chance
        only once: acting on each other's old claims, they can leave and return for ever.
        """
        self._bans.lift_outdated()
        self._contests = contests = self._table.contests()
        tick, grace = self.situation.tick, self._steps_before_a_ban
        lasting = [c for c in contests if tick - self._first_contested.setdefault(c, tick) >= grace]
        self._table_changed = len(lasting) < len(contests)
        if self._bans.impose(lasting):
            self._claimed = None
        return bool(contests) or self._goal is None

    @property
    def _steps_before_a_ban(self) -> float:
        """How long rivals get to part by themselves.

        No time if the radio is very slow or the swarm very late: both might keep leaving the goal.
        """
        situation, extension = self.situation, self.situation.policy.extension
        steps = tuning.HOPS_BEFORE_A_BAN * situation.hop_delay
        has_time = steps * situation.step < tuning.SWITCH_TIME * extension
        has_time &= situation.now < self.first_deadline + extension
        return steps * has_time if steps else 1

    def _solve(self) -> int | None:
        self._has_news, occupants = False, self._occupancy.occupants
        chosen = self._choice.solve(self._pricing_deadline, occupants, sticky=not self._is_starting)
        if self._goal in occupants:
            text = f"banned from goal {self._goal}: sees agent {occupants[self._goal]} on it"
            self.situation.say("ban", text, goal=self._goal, winner=occupants[self._goal])
        return chosen

    @property
    def _fills_vacancy(self) -> bool:
        """Whether it holds an uncontested vacancy. Solving on old news would give that up again."""
        if self._goal is None or self._goal != self._vacancy:
            return False
        is_contested = any(goal == self._goal for _, goal, _ in self._contests)
        return not is_contested and self._goal not in self._occupancy.occupants

    @property
    def _is_starting(self) -> bool:
        """Claims spread during the first step, so a switch in the second has lost nothing."""
        return self.situation.tick <= self._first_tick + 1

    @property
    def _pricing_deadline(self) -> float:
        """The user's deadline, or later if a change of goal now would have too little time."""
        situation = self.situation
        allowed = tuning.SWITCH_TIME * situation.policy.extension
        return max(
            self.first_deadline, situation.now + (situation.step if self._is_starting else allowed)
        )

    def _deadline_for(self, goal: int | None) -> float:
        """The user's deadline, unless a late change of goal would make that very costly."""
        situation, due = self.situation, self.first_deadline
        if goal is None or due <= situation.now:
            return self._pricing_deadline
        end = situation.formation.goal_states(goal, due)
        on_time = free_energy(situation.own, end, due - situation.now)
        affordable = on_time <= tuning.ON_TIME_ENERGY * self._trip_energy
        return due if affordable else self._pricing_deadline

    @property
    def _why_cheapest(self) -> str:
        agents = counted(self._choice.agent_count, "agent")
        return f"its share of the cheapest assignment for the {agents} that it knows of"

    def _switch_to(self, goal: int | None) -> Aim:
        deadline, reason = self._deadline_for(goal), self._why_switch()
        if deadline > self.first_deadline > self.situation.now:
            reason += f"; to be there by t={self.first_deadline:.2f} would cost too much"
        return self._take(goal, deadline, reason)

    def _why_switch(self) -> str:
        situation, old = self.situation, self._goal
        if old in self._occupancy.occupants:
            return f"it sees agent {self._occupancy.occupants[old]} on goal {old}"
        holders = (a for a in self._table.standing(0).tolist() if self._table.goal_of(a) == old)
        rivals = [agent for agent in holders if agent != situation.me]
        if not rivals:
            return self._why_cheapest
        age = situation.now - self._table.rows[rivals[0], TIME]
        return f"agent {rivals[0]} claimed its old goal, {old}, {age:.2f} s ago"

    def _take(self, goal: int | None, deadline: float, reason: str) -> Aim:
        self._goal, self._goal_since = goal, self.situation.now
        if goal is None:
            return Aim(None, self.situation.now, reason="the others take every goal that it could")
        return Aim(goal, deadline, reason=reason)

    def _seek_vacancy(self, course: Course) -> Aim | None:
        """A spare agent idles a while, in case claims are on their way, then looks for a goal."""
        situation, is_looking = self.situation, course.goal is not None
        if course.goal is not None and self._occupancy.seen_at[course.goal] < situation.now:
            return None
        idled = situation.now - self._goal_since
        if not is_looking and idled < tuning.SETTLING_TIME * situation.lookahead:
            return None
        if aim := aim_for_spare(situation, self._table, self._occupancy):
            self._vacancy = None if aim.looking else aim.goal
            return aim if aim.looking else self._take(aim.goal, aim.deadline, aim.reason)
        return self._take(None, situation.now, "the goal is held") if is_looking else None
