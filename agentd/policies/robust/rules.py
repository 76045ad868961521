"""Right of way, and a margin wide enough that the guard has no cause to step in."""

from math import inf, sqrt

from agentd.course import Course
from agentd.planning import Limits
from agentd.policies.robust.forecast import Forecasts
from agentd.policies.robust.hearsay import Hearsay
from agentd.priority import Priority
from agentd.situation import Situation
from agentd.steering.hazards import Hazard
from agentd.steering.rules import Rules
from covey_core.geometry import quiet_gap, safe_speed, sensing_allowance
from covey_core.trajectory import State

# Shares of the limits that plans may use. The rest is left for flying back onto a plan.
SPEED_SHARE, ACCEL_SHARE = 0.99, 0.95
CUSHION = 0.15  # of the widest margin, kept whichever way two bodies pass
AT_REST = 0.15  # of R: the margin that is left when nothing moves
FOR_A_GUESS = 0.4  # the same, round a body whose course is only guessed


class CautiousRules(Rules):
    def __init__(self, situation: Situation, forecasts: Forecasts, hearsay: Hearsay) -> None:
        super().__init__(situation)
        self._forecasts = forecasts
        self._hearsay = hearsay
        self.is_parked = False

    def others(self) -> list[int]:
        return self.situation.neighbours + self._hearsay.distant

    def expected_course(self, agent: int) -> Course | None:
        return self._forecasts.of(agent)

    def yields(self, mine: Course, theirs: Course) -> bool:
        if not theirs.guessed:
            return _right_of_way(theirs) > _right_of_way(mine)
        if theirs.goal is not None:  # parked in silence; it makes way only if it is pressed
            return not mine.insists
        if theirs.insists or not theirs.arrival.velocity.any():
            return True
        # Two that both dodge a guess would mirror each other; and a mover can see who is parked.
        return not self.is_parked and theirs.priority.agent > self.situation.me

    def margin(self, mine: Course, hazard: Hazard, time: float | None = None) -> float:
        situation, body = self.situation, self.situation.body
        speed = min(max(mine.top_speed, hazard.course.top_speed), body.max_speed)
        gap = quiet_gap(speed, body, situation.step)
        if time is not None:
            gap = min(gap, self._gap_for_passing(mine, hazard, time) + CUSHION * gap)
        if hazard.is_agent:
            gap += sensing_allowance(body, situation.sensing, speed)
        return gap + body.radius * (FOR_A_GUESS if hazard.course.guessed else AT_REST)

    def limits(self, end: State) -> Limits:
        situation = self.situation
        ends = (sqrt(velocity.dot(velocity)) for velocity in (situation.own.velocity, end.velocity))
        speed = max(SPEED_SHARE * safe_speed(situation.body, situation.step), *ends)
        return Limits(speed, 0.0, ACCEL_SHARE * situation.body.max_accel, *situation.walls)

    def _gap_for_passing(self, mine: Course, hazard: Hazard, time: float) -> float:
        """A stop segment points forwards, so bodies need little room abreast, and most in line.

        Each adds its quiet gap times the cosine between its heading and the other body.
        """
        situation = self.situation
        me, it = (each.state_at(situation.now, time) for each in (mine, hazard.course))
        offset = it.position - me.position
        if (apart := sqrt(offset.dot(offset))) < 1e-3 * hazard.contact:
            return inf  # dead centre, so the side on which it will pass is not known yet
        gap = 0.0
        for velocity, towards in ((me.velocity, offset), (it.velocity, -offset)):
            if (closing := velocity.dot(towards) / apart) > 0:
                speed = sqrt(velocity.dot(velocity))
                gap += quiet_gap(speed, situation.body, situation.step) * closing / speed
        return gap


def _right_of_way(course: Course) -> tuple[bool, float, Priority]:
    """Those who are blocked go first; then whoever has less time, so the parked stay parked."""
    return course.insists, -inf if course.goal is None else -course.deadline, course.priority
