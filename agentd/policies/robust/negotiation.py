"""The `robust` policy's negotiation: Problem 1, again and again, from the freshest states.

An agent on a least-energy path shows its goal by its motion, since that goal is the cheapest for
it to finish. So an assignment that is being flown stays the best, however old each state is, and
agents that disagree see that they do.
"""

from math import inf

from agentd import tuning
from agentd.course import Aim, Course
from agentd.negotiation import Negotiation
from agentd.policies.robust.bans import Bans
from agentd.policies.robust.claim_gossip import ClaimGossip
from agentd.policies.robust.claims import NO_CLAIM, SPARE, TIME, ClaimTable
from agentd.policies.robust.goal_choice import GoalChoice
from agentd.policies.robust.occupancy import GoalOccupancy
from agentd.situation import RESEND_PERIOD, Situation
from covey_core.wire.gossip import Claims, Gossip
from covey_core.world.clearance import Indices

SOLVE_PERIOD = 4  # steps between solves, while the goals are unsettled
SOLVED_PER_STEP = 64  # agents; a larger Problem 1 waits its turn, see `_may_solve`
QUIET_STEPS = 2  # with no new agent heard of, before such a problem is worth solving


class RelayedClaims(Negotiation):
    """Each agent solves Problem 1 for all that it knows of, and claims its own share."""

    def __init__(self, situation: Situation, first_deadline: float) -> None:
        super().__init__(situation, first_deadline)
        self._table = table = ClaimTable(situation.formation)
        self._gossip = ClaimGossip(situation, table)
        self._occupancy = GoalOccupancy(situation, table, self._gossip, first_deadline)
        self._bans = Bans(situation, table, self._gossip, first_deadline)
        self._choice = GoalChoice(situation, table, first_deadline)
        self._goal: int | None = None
        self._visiting: int | None = None  # the goal that it has gone to look at, being spare
        self._claimed: tuple[int, float] | None = None  # the goal and deadline last announced
        self._reviewed_at = situation.tick
        self._is_settled = False  # as of that review
        self._due = first_deadline  # of its first trip, which its limits may have put off

    def hear(self, sender: int, gossip: Gossip) -> None:
        if gossip.claims:
            self._gossip.hear(gossip.claims)

    def decide(self, course: Course | None) -> Aim | None:
        situation = self.situation
        self._gossip.collect()
        if course is None:
            self._gossip.sight(situation.neighbours)
            return self._solve(self._bans.contenders(set(), {}, 0.0), {}, is_sure=False)
        if self._is_starting:
            self._due = max(self.first_deadline, course.deadline)
        if situation.is_resend_step and self._occupancy.survey(is_final=self._is_final):
            self._gossip.upset_at = situation.tick
        if situation.opens_step and self._may_solve() and (aim := self._review()):
            return aim
        return self._look_round() if self._goal is None and situation.is_resend_step else None

    def speak(self, course: Course, repeat: bool) -> Claims | None:
        claim = (SPARE, 0.0) if self._goal is None else (self._goal, course.deadline)
        # A witness may have lapsed the claim while this agent was only out of the way.
        if claim != self._claimed or self._table.goal_of(self.situation.me) != claim[0]:
            self._claimed = claim
            self._gossip.claim(*claim, course.priority)
        return self._gossip.speak(repeat)

    @property
    def _is_starting(self) -> bool:
        """Claims spread during the first step, so a switch in the second has lost nothing."""
        return self.situation.tick <= self._gossip.first_tick + 1

    @property
    def _is_final(self) -> bool:
        """Whether the swarm is so late that nobody gives up a goal, unless it is banned."""
        return self.situation.now > self._due + tuning.OVERTIME * self.situation.policy.extension

    def _may_solve(self) -> bool:
        """Whether this is a step on which to solve. Agents agree only if they solve together.

        For n agents, the period grows to (n/64)² steps, which bounds the work for each step. It is
        a power of two, so that agents whose periods differ still coincide, and is reached by
        doubling, so that the first solve comes early.
        """
        situation, known, upset_at = self.situation, self._table.known, self._gossip.upset_at
        if known > SOLVED_PER_STEP and situation.tick - upset_at <= QUIET_STEPS:
            return False
        age = situation.tick - round(situation.formation.since / situation.step)
        period = 1 if upset_at >= self._reviewed_at else SOLVE_PERIOD
        while period < (known / SOLVED_PER_STEP) ** 2:
            period *= 2
        return age % period == 0 or age.bit_count() == 1

    def _review(self) -> Aim | None:
        """Solve again, unless every agent that counts is heard, and claims a goal of its own."""
        situation, gossip, table, bans = self.situation, self._gossip, self._table, self._bans
        since, self._reviewed_at = self._reviewed_at, situation.tick
        # A newcomer's word may be only a round away.
        watched = set(situation.neighbours).difference(situation.newcomers)
        silent = {a for a in watched if a in self._occupancy.silent or table.goal_of(a) == NO_CLAIM}
        occupants = self._occupancy.occupants
        silent.difference_update(occupants.values(), self._occupancy.wrecks)
        if self._is_settled and not silent and max(gossip.changed_at, gossip.upset_at) < since:
            return None
        # Agents that hear each other promptly go by their claims alone, so that all know the same.
        is_late, lately = situation.hop_delay >= SOLVE_PERIOD, situation.tick - RESEND_PERIOD
        unheard = silent.union(a for a in watched if situation.heard_at.get(a, -inf) < lately)
        if doubted := sorted(watched if is_late else unheard):
            gossip.sight(doubted)

        patience = tuning.HOPS_BEFORE_A_BAN * situation.hop_delay * situation.step
        patience += tuning.GRACE * situation.lookahead  # for the others to act on what they know
        bans.review(patience, is_final=self._is_final)
        held = {g: a for g, a in bans.holders.items() if a not in occupants.values()} | occupants
        agents = bans.contenders(silent, held, patience)
        is_guessing = not silent.isdisjoint(agents.tolist())
        wants_goal = bans.has_vacancy(held) if self._goal is None else self._goal in occupants
        self._is_settled = not (bans.contests or is_guessing or wants_goal)
        if situation.me in held.values() or (self._is_settled and gossip.upset_at < since):
            return None
        return self._solve(agents, held, is_sure=not (is_late or is_guessing or occupants))

    def _solve(self, agents: Indices, held: dict[int, int], *, is_sure: bool) -> Aim | None:
        """This agent's share of the best assignment, if that is a change."""
        situation, now, old, choice = self.situation, self.situation.now, self._goal, self._choice
        trip = (tuning.SURE_TRIP if is_sure else tuning.UNSURE_TRIP) * situation.policy.extension
        trip = situation.step if self._is_starting else trip
        horizon = max(self.first_deadline, situation.plan_due + trip)
        takers = choice.solve(agents, list(held), horizon)
        self._goal = next((goal for goal, agent in takers.items() if agent == situation.me), None)
        if self._goal == old and self._claimed is not None:
            return None

        reason = f"its share of {choice.description}"
        if old in held:
            is_seen = old in self._occupancy.occupants
            why = f"it sees agent {held[old]} stay on it" if is_seen else self._bans.reason(old)
            reason = f"banned from goal {old}: {why}"
            situation.say("ban", reason, goal=old, winner=held[old])
        elif old in takers:
            reason = f"goal {old} goes to agent {takers[old]} in {choice.description}"
            if (age := now - self._table.rows[takers[old], TIME]) > situation.step and not is_sure:
                reason += f"; its news of that agent is {age:.2f} s old"
        elif old is not None:
            reason = f"as they are now placed, goal {old} is left out of {choice.description}"
        self._visiting = None
        if self._goal is None:
            return Aim(None, now, reason=reason)
        deadline = choice.deadline(takers, horizon)
        if deadline > self.first_deadline > situation.plan_due and not self._is_starting:
            reason += f"; to be there by t={self.first_deadline:.2f} would cost too much"
        return Aim(self._goal, deadline, reason=reason)

    def _look_round(self) -> Aim | None:
        """A spare agent visits the goals in doubt. It claims none, so no holder is disturbed."""
        now, goal = self.situation.now, self._occupancy.goal_to_visit(self._visiting)
        if goal == self._visiting:
            return None
        self._visiting = goal
        if goal is None:
            return Aim(None, now, reason="the goal is held")
        deadline = now + self.situation.policy.extension
        return Aim(goal, deadline, looking=True, reason="its holder has not been seen on it")
