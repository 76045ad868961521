"""Problem 1 over every agent heard of, with bans that lapse and time for every change of goal."""

from math import ceil, log2

import numpy as np

from agentd import tuning
from agentd.assignment import column_for, energies_by_one_deadline
from agentd.course import Aim, Course
from agentd.negotiation import Negotiation
from agentd.policies.robust.bans import Bans
from agentd.policies.robust.claim_gossip import ClaimGossip
from agentd.policies.robust.claims import GOAL, SPARE, TIME, ClaimBook
from agentd.policies.robust.occupancy import GoalOccupancy
from agentd.policies.robust.route_prices import RoutePrices
from agentd.policies.robust.spares import aim_for_spare
from agentd.situation import SILENCE, Situation
from covey_core.trajectory import Array, State, free_energy
from covey_core.wire.gossip import Claims, Gossip
from covey_core.words import counted
from covey_core.world.clearance import Indices

SOLVED_PER_STEP = 64  # agents; a larger Problem 1 waits its turn, see `_may_solve`


class RelayedClaims(Negotiation):
    def __init__(self, situation: Situation, first_deadline: float) -> None:
        super().__init__(situation, first_deadline)
        self._book = ClaimBook(situation.formation)
        self._gossip = ClaimGossip(situation, self._book)
        self._occupancy = GoalOccupancy(situation, self._book)
        self._bans = Bans(situation, self._book)
        self._contests: dict[tuple[int, int, int], int] = {}  # each with the tick of its start
        self._first_tick = situation.tick
        self._met: set[int] = set()
        self._goal: int | None = None
        self._claimed: tuple[int, float] | None = None
        self._has_news = False
        self._book_changed = False
        self._grew_at = 0
        self._spare_since = 0.0
        self._vacancy: int | None = None  # a goal that it took because nobody else had
        self._route_prices = RoutePrices(situation)
        self._contender_count = 0
        self._trip_energy = 0.0

    def hear(self, sender: int, gossip: Gossip) -> None:
        if gossip.claims:
            self._gossip.hear(gossip.claims)

    def decide(self, course: Course | None) -> Aim | None:
        situation = self.situation
        self._gather_news(course)
        if course is None:
            return self._take(self._solve(), self.first_deadline, self._cheapest)
        if self._is_starting:
            self._trip_energy = course.priority.energy
        if (self._has_news or self._book_changed) and self._may_solve():
            if self._book_changed:
                self._has_news |= self._review_contests()
            if self._has_news and not self._fills_vacancy and (goal := self._solve()) != self._goal:
                deadline, reason = self._deadline_for(goal), self._why_switch()
                if deadline > self.first_deadline > situation.now:
                    reason += f"; to be there by t={self.first_deadline:.2f} would cost too much"
                return self._take(goal, deadline, reason)
        if self._goal is None and situation.is_resend_step:
            return self._seek(course)
        return None

    def speak(self, course: Course, repeat: bool) -> Claims | None:
        situation, book = self.situation, self._book
        claim = (SPARE, 0.0) if self._goal is None else (self._goal, course.deadline)
        # A witness may have lapsed the claim while this agent was only out of the way.
        lapsed = self._book_changed and book.goal_of(situation.me) != claim[0]
        if lapsed or claim != self._claimed:
            self._claimed, self._book_changed = claim, True
            book.issue(situation.version, *claim, situation.now, situation.own, course.priority)
        return self._gossip.speak(repeat)

    def _gather_news(self, course: Course | None) -> None:
        """A later deadline always looks cheaper, so Problem 1 is solved again only on news."""
        situation, known = self.situation, self._book.known
        self._book_changed |= self._gossip.collect()
        if self._book.known > known:
            self._has_news, self._grew_at = True, situation.tick
        if situation.opens_step and (situation.newcomers or course is None):
            strangers = set(situation.neighbours) - self._met
            self._met |= strangers
            self._has_news |= not all(map(self._book.knows, strangers))
        if situation.is_resend_step and course is not None and self._occupancy.survey():
            self._book_changed = True
            self._has_news |= self._goal is None or self._goal in self._occupancy.occupants

    def _may_solve(self) -> bool:
        """Agents agree only if they solve together, once the last changes have reached them all.

        So each waits about as long as a message takes; and (n/64)² steps for a problem of n agents,
        which bounds the work for each step. Waits are powers of two, so that they end together.
        """
        situation, known = self.situation, self._book.known
        if not situation.opens_step:
            return False
        longest = tuning.LONGEST_WAIT * situation.lookahead / situation.step
        crossing = min(tuning.WAIT_FOR_CLAIMS * situation.hop_delay, longest)
        wait = 2 ** ceil(log2(max(1, crossing, (known / SOLVED_PER_STEP) ** 2)))
        settled = known <= SOLVED_PER_STEP or situation.tick - self._grew_at > 2
        return bool(settled and situation.tick % wait == 0)

    def _review_contests(self) -> bool:
        """Lift bans whose winner has moved on, and add new ones. Returns whether to solve.

        Rivals first get a chance to part by Problem 1 alone, as they do once they know the same.
        A ban pushes the loser onto another's goal, and so on down a chain.
        """
        self._bans.lift_outdated()
        contests = self._book.contests()
        tick, patience = self.situation.tick, self._steps_before_a_ban
        self._contests = {each: self._contests.get(each, tick) for each in contests}
        lasting = [each for each, since in self._contests.items() if tick - since >= patience]
        self._book_changed = len(lasting) < len(contests)
        if self._bans.impose(lasting):
            self._claimed = None
        return bool(contests) or self._goal is None

    @property
    def _steps_before_a_ban(self) -> float:
        """0 if the radio is very slow, or the swarm very late: both might keep on leaving."""
        situation, extension = self.situation, self.situation.policy.extension
        steps = tuning.HOPS_BEFORE_A_BAN * situation.hop_delay
        has_time = steps * situation.step < tuning.SWITCH_SHARE * extension
        has_time &= situation.now < self.first_deadline + extension
        return steps * has_time if steps else 1

    def _solve(self) -> int | None:
        situation, occupied = self.situation, self._occupancy.occupants
        self._has_news = False
        settled = self._bans.immovable() | occupied
        agents, states = self._contenders(set(settled.values()))
        deadline = self._pricing_deadline
        goals = situation.formation.states(deadline)
        costs = energies_by_one_deadline(states, goals, deadline - situation.now)
        unreachable = self._route_prices.add_to(
            costs, agents, states, goals, deadline - situation.now
        )
        self._favour_present_goals(costs, agents, deadline - situation.now)
        forbidden = 1e3 * len(agents) * (np.abs(costs).max() or 1.0)
        costs[unreachable] = forbidden
        self._contender_count = len(agents)
        rows = {agent: row for row, agent in enumerate(agents.tolist())}
        for loser, goal in self._bans.winners:
            if loser in rows:
                costs[rows[loser], goal] = forbidden
        costs[:, list(settled)] = forbidden
        if self._goal in occupied:
            text = f"banned from goal {self._goal}: sees agent {occupied[self._goal]} on it"
            situation.say("ban", text, goal=self._goal, winner=occupied[self._goal])
        chosen = column_for(rows[situation.me], costs)
        return None if chosen is None or costs[rows[situation.me], chosen] == forbidden else chosen

    def _contenders(self, settled: set[int]) -> tuple[Indices, State]:
        """Agents with a standing claim, and moving neighbours that have none, in order of id."""
        situation, book = self.situation, self._book
        claimants = [agent for agent in book.standing().tolist() if agent not in settled]
        states = book.expected_states(np.array(claimants, int), situation.now)
        # Everyone starts at rest, but a silent body that stays so is taken for a wreck.
        early = situation.now - situation.formation.since < tuning.SETTING_OFF * situation.lookahead
        noise = tuning.VELOCITY_SIGMAS * situation.estimate_sigmas[1]
        moving = np.linalg.norm(situation.estimates.velocity, axis=1) > noise
        unheard = [
            row
            for row, agent in enumerate(situation.neighbours)
            if not book.knows(agent) and agent not in settled and (early or moving[row])
        ]
        agents = claimants + [situation.neighbours[row] for row in unheard]
        parts = [states, State(*(sensed[unheard] for sensed in situation.bodies))]
        if situation.me not in claimants:
            agents.append(situation.me)
            parts.append(situation.own)
        order = np.argsort(agents)
        position, velocity = (np.vstack(part)[order] for part in zip(*parts, strict=True))
        return np.array(agents)[order], State(position, velocity)

    def _favour_present_goals(self, costs: Array, agents: Indices, duration: float) -> None:
        """A switch costs a little extra, so that near-ties do not flap."""
        formation, book = self.situation.formation, self._book
        if self._is_starting or len(formation) == 1:
            return
        holders = np.isin(agents, book.standing(0)).nonzero()[0]
        one_move = 6 * formation.spacing**2 / duration**3
        age = max(self.situation.hop_delay, 2 * SILENCE * self.situation.is_mostly_unheard())
        staleness = age * self.situation.step / duration
        extra = one_move * (tuning.SWITCH_COST + tuning.STALE_COST * staleness**2)
        costs[holders, book.rows[agents[holders], GOAL].astype(int)] -= extra

    @property
    def _fills_vacancy(self) -> bool:
        """Such a goal is kept unless it is contested: old news would make it a spare again."""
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
        situation = self.situation
        allowed = tuning.SWITCH_SHARE * situation.policy.extension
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
        affordable = on_time <= tuning.PRICE_OF_PUNCTUALITY * self._trip_energy
        return due if affordable else self._pricing_deadline

    @property
    def _cheapest(self) -> str:
        agents = counted(self._contender_count, "agent")
        return f"its share of the cheapest assignment for the {agents} that it knows of"

    def _why_switch(self) -> str:
        situation, old = self.situation, self._goal
        if old in self._occupancy.occupants:
            return f"it sees agent {self._occupancy.occupants[old]} on goal {old}"
        holders = (a for a in self._book.standing(0).tolist() if self._book.goal_of(a) == old)
        rivals = [agent for agent in holders if agent != situation.me]
        if not rivals:
            return self._cheapest
        age = situation.now - self._book.rows[rivals[0], TIME]
        return f"agent {rivals[0]} claimed its old goal, {old}, {age:.2f} s ago"

    def _take(self, goal: int | None, deadline: float, reason: str) -> Aim:
        self._goal, self._spare_since = goal, self.situation.now
        if goal is None:
            return Aim(None, self.situation.now, reason="the others take every goal that it could")
        return Aim(goal, deadline, reason=reason)

    def _seek(self, course: Course) -> Aim | None:
        """A spare agent idles a while, in case claims are on their way, then looks for a goal."""
        situation, is_looking = self.situation, course.goal is not None
        if course.goal is not None and self._occupancy.seen_at[course.goal] < situation.now:
            return None
        idled = situation.now - self._spare_since
        if not is_looking and idled < tuning.SETTLING * situation.lookahead:
            return None
        if aim := aim_for_spare(situation, self._book, self._occupancy):
            self._vacancy = None if aim.looking else aim.goal
            return aim if aim.looking else self._take(aim.goal, aim.deadline, aim.reason)
        return self._take(None, situation.now, "the goal is held") if is_looking else None
