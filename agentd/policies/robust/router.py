"""Problem 2 with margins that fit, and with a later deadline where that saves much energy."""

from collections.abc import Sequence
from dataclasses import replace

from agentd.course import Course
from agentd.planning import Disc, Plan
from agentd.policies.robust.courtesy import Courtesies
from agentd.steering.hazards import Hazard, encounter
from agentd.steering.router import Found, Router
from agentd.steering.rules import Rules
from agentd.steering.watch import Clash

# A plan is dear at this many times the energy of the whole trip, as it stood when the agent set
# out. The deadline that the user asked for is given up less readily than a later one.
DEAR_ON_TIME, DEAR_WHEN_LATE = 2.0, 1.25
WORTH_WAITING = 0.7  # of a dear plan's energy


class ThriftyRouter(Router):
    thorough = False

    def __init__(self, rules: Rules, courtesies: Courtesies) -> None:
        super().__init__(rules)
        self._courtesies = courtesies

    def _search(
        self, draft: Course, hazards: list[Hazard], clashes: Sequence[Clash]
    ) -> Found | None:
        found, situation = super()._search(draft, hazards, clashes), self._situation
        # Even a trip to nowhere may step 4R aside and back in T, which costs 96·d²/T³.
        sidestep = 96 * (4 * situation.body.radius) ** 2 / situation.policy.extension**3
        asked_for = situation.formation.since + situation.policy.arrival_time
        dear = DEAR_WHEN_LATE if draft.deadline > asked_for else DEAR_ON_TIME
        if found and found.plan.energy > dear * (draft.priority.energy + sidestep):
            later = super()._search(self._postponed(found.course), hazards, clashes)
            if later and later.plan.energy < WORTH_WAITING * found.plan.energy:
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
        rules, now = self._rules, self._situation.now
        near = 2 * (hazard.contact + rules.margin(course, hazard))
        closest = encounter(course, hazard, near, now, (now, course.deadline))
        margin = rules.margin(course, hazard, closest.time if closest else None)
        return rules.fitted(margin, course, hazard)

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
            if plan := self._solve(draft, discs if thin else discs + courtesies):
                return plan
        return None

    def _discs(self, deadline: float, hazard: Hazard, margin: float, thin: bool) -> list[Disc]:
        """From a tight start, the margin binds only once there has been time to open it."""
        now, margin = self._situation.now, margin / 2 if thin else margin
        wanted, at_once = hazard.contact + margin, self._rules.clearance(hazard, margin)
        if at_once >= wanted:
            return [hazard.disc(wanted, now, deadline)]
        if thin and hazard.is_agent:  # the guard keeps them apart meanwhile
            at_once *= 0.7
        opening = min(self._situation.policy.extension / 5, (deadline - now) / 2)
        return [hazard.disc(at_once, now, deadline), hazard.disc(wanted, now, deadline, opening)]
