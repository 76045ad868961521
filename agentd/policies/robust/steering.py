"""Avoidance with a margin that keeps the guard quiet, trusting no plan that sensing belies."""

from dataclasses import replace
from math import inf, sqrt

from agentd.course import Aim, Course
from agentd.hazards import Hazard, encounter
from agentd.planning import Disc, Limits, Plan
from agentd.policies.robust.courtesy import Courtesies
from agentd.policies.robust.forecast import REVIEW, Forecasts
from agentd.policies.robust.hearsay import Hearsay
from agentd.policies.robust.margins import passing_margin
from agentd.priority import Priority
from agentd.situation import Situation
from agentd.steering import Steering
from covey_core.geometry import safe_speed
from covey_core.trajectory import State
from covey_core.wire.gossip import Route

# Shares of the limits that plans may use. The rest is left for flying back onto a plan.
SPEED_SHARE, ACCEL_SHARE = 0.99, 0.95


# A plan is dear at this many times the whole trip; then one this much cheaper is worth waiting for.
DEAR, WORTH_WAITING = 1.25, 0.7


class CautiousSteering(Steering):
    thorough = False

    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self._forecasts = Forecasts(situation)
        self._cap = safe_speed(situation.body, situation.step)
        self._planned_at = situation.tick
        self._hearsay = Hearsay(situation)
        self._courtesies = Courtesies(situation, sudden=self._forecasts.lookahead)

    def hear(self, owner: int, teller: int, route: Route) -> None:
        self._notice(owner)
        self._hearsay.hear(owner, teller, route)

    def speak(self) -> tuple[tuple[int, Route], ...]:
        return self._hearsay.speak()

    def _others(self) -> list[int]:
        return self._situation.neighbours + self._hearsay.distant

    def _steer(self, aim: Aim | None, drift: float) -> Course:
        situation, course = self._situation, self.course
        self._unchecked.update(self._hearsay.review())
        if situation.opens_step:
            for agent in self._forecasts.review():
                self._notice(agent)
        elif situation.round == 1:
            self._unchecked.update(situation.newcomers)
        if aim is not None:
            # Goals may change again within this step, so neighbours are dealt with in the next.
            self._clashes.clear()
            course = self._replan(self._draft(aim, None), self._obstacles)
            self._unchecked.update(self._others())
            return course
        assert course is not None
        if situation.opens_step and self._needs_new_plan(course, drift):
            self._planned_at = situation.tick
            draft = self._draft(Aim(course.goal, course.deadline), course)
            return self._replan(draft, self._all_hazards())
        return course

    def _needs_new_plan(self, course: Course, drift: float) -> bool:
        situation = self._situation
        self._look_for_clashes(course)
        self._unchecked.update(situation.newcomers)
        # A guess or a drift can change with every step, so those wait between plans.
        rested = situation.tick - self._planned_at >= 2 * REVIEW
        needed = self._outdated or (rested and drift > self._forecasts.tolerance / 2)
        horizon = max(course.deadline, situation.now + situation.policy.extension)
        for hazard, time in self._clashes.values():
            if self._must_avoid(course, hazard):
                needed |= (rested or not hazard.course.guessed) and situation.now <= time < horizon
            elif time > situation.now:
                clearance = self._clearance(hazard, self._margin(course, hazard, time))
                needed |= self._courtesies.offer(course, hazard, time, clearance)
        return needed

    def _expected_course(self, agent: int) -> Course | None:
        return self._forecasts.of(agent)

    def _yields(self, mine: Course, theirs: Course) -> bool:
        if not theirs.guessed:
            return _right_of_way(theirs) > _right_of_way(mine)
        if theirs.goal is not None or not theirs.arrival.velocity.any():
            return True
        # Two that both dodge a guess would mirror each other; and a mover can see who is parked.
        flying = self.course is not None and self.course.deadline > self._situation.now
        return flying and theirs.priority.agent > self._situation.me

    def _margin(self, mine: Course, hazard: Hazard, time: float | None = None) -> float:
        return passing_margin(self._situation, mine, hazard, time)

    def _limits(self, end: State) -> Limits:
        situation = self._situation
        ends = (sqrt(velocity.dot(velocity)) for velocity in (situation.own.velocity, end.velocity))
        speed = max(SPEED_SHARE * self._cap, *ends)
        return Limits(speed, 0.0, ACCEL_SHARE * situation.body.max_accel, *situation.walls)

    def _search(self, draft: Course, hazards: list[Hazard]) -> tuple[Course, Plan] | None:
        """Arrive later if arriving on time has come to cost more than the whole trip should."""
        found, situation = super()._search(draft, hazards), self._situation
        sidestep = 96 * (4 * situation.body.radius) ** 2 / situation.policy.extension**3
        if found and found[1].energy > DEAR * (draft.priority.energy + sidestep):
            later = super()._search(self._postponed(found[0]), hazards)
            if later and later[1].energy < WORTH_WAITING * found[1].energy:
                return later
        return found

    def _plan(self, draft: Course, hazards: list[Hazard]) -> Plan | None:
        """Margins depend on how a plan passes, so a plan may show that it needed wider ones."""
        margins = [self._margin_on(draft, hazard) for hazard in hazards]
        plan = self._plan_within(draft, hazards, margins)
        if plan and plan.contacts:
            planned = replace(draft, path=plan.trajectory)
            touched = {contact.name for contact in plan.contacts}
            wider = [
                max(margin, self._margin_on(planned, hazard)) if hazard.name in touched else margin
                for hazard, margin in zip(hazards, margins, strict=True)
            ]
            if any(0.9 * new > old for new, old in zip(wider, margins, strict=True)):
                return self._plan_within(draft, hazards, wider) or plan
        return plan

    def _margin_on(self, course: Course, hazard: Hazard) -> float:
        now, near = self._situation.now, 2 * (hazard.contact + self._margin(course, hazard))
        closest = encounter(course, hazard, near, now, (now, course.deadline))
        return self._fitted(self._margin(course, hazard, closest and closest.time), course, hazard)

    def _plan_within(
        self, draft: Course, hazards: list[Hazard], margins: list[float]
    ) -> Plan | None:
        """A thin margin costs some help from the guard; a later deadline costs everyone time."""
        courtesies = self._courtesies.discs()
        for thin in (False, True) if hazards or courtesies else (False,):
            discs = [
                disc
                for hazard, margin in zip(hazards, margins, strict=True)
                for disc in self._discs(draft.deadline, hazard, margin, thin)
            ]
            if not thin:
                discs += courtesies
            if plan := self._solve(draft, discs):
                return plan
        return None

    def _discs(self, deadline: float, hazard: Hazard, margin: float, thin: bool) -> list[Disc]:
        """From a tight start, the margin binds only once there has been time to open it."""
        now, margin = self._situation.now, margin / 2 if thin else margin
        wanted, at_once = hazard.contact + margin, self._clearance(hazard, margin)
        if at_once >= wanted:
            return [hazard.disc(wanted, now, deadline)]
        if thin and hazard.is_agent:  # the guard keeps them apart meanwhile
            at_once *= 0.7
        opening = min(self._situation.policy.extension / 5, (deadline - now) / 2)
        return [hazard.disc(at_once, now, deadline), hazard.disc(wanted, now, deadline, opening)]


def _right_of_way(course: Course) -> tuple[bool, float, Priority]:
    """Those who are blocked go first; then whoever has less time, so the parked stay parked."""
    return course.insists, -inf if course.goal is None else -course.deadline, course.priority
