"""Formations that agents are unlikely to reach or to hold."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from covey_core.formation import Formation
from covey_core.geometry import quiet_gap, safe_speed, sensing_allowance, start_states, world_box
from covey_core.scenario import survey
from covey_core.scenario.checks import formations
from covey_core.scenario.gaps import distance_to_segments
from covey_core.scenario.model import Scenario
from covey_core.scenario.survey import TOUCH
from covey_core.trajectory import Array, State
from covey_core.vectors import xyz


def goal_warnings(scenario: Scenario) -> Iterator[str]:
    if not scenario.policy.constrained:
        return
    timeline = formations(scenario)
    ends = [*(since for _, _, since in timeline[1:]), _likely_end(scenario)]
    for (key, spec, since), end in zip(timeline, ends, strict=True):
        if (duration := min(end, scenario.clock.max_time) - since) <= 0:
            continue
        stint = _Stint(scenario, key, Formation(spec), since, duration)
        if scenario.policy.name == "robust":
            yield from _beyond_the_guard(stint)
        yield from _beyond_the_limits(stint)
        yield from _outside_the_world(stint)
        yield from _through_obstacles(stint)
    if len(timeline) == 1:
        yield from _out_of_reach(scenario)


def _likely_end(scenario: Scenario) -> float:
    """A run ends once formed, so what its goals would do much later is no concern."""
    last_event = max((event.at for event in scenario.events), default=0.0)
    formed = last_event + scenario.policy.arrival_time + 2 * scenario.policy.extension
    return max(scenario.clock.min_time, formed)


@dataclass(frozen=True)
class _Stint:
    """A formation, in its own time, for as long as it is in force."""

    scenario: Scenario
    key: str
    formation: Formation
    since: float
    duration: float

    @cached_property
    def times(self) -> Array:
        return survey.sample_times(self.formation, 0.0, self.duration)

    @cached_property
    def states(self) -> State:
        return survey.all_states(self.formation, self.times)

    def first(self, marked: ArrayLike) -> tuple[int, str]:
        """The goal that is `marked`, (times, goals), soonest, and when on the run's clock."""
        sample, goal = np.argwhere(marked)[0]
        return int(goal), f"t={self.since + self.times[sample]:.3g}"


def _beyond_the_guard(stint: _Stint) -> Iterator[str]:
    body, step = stint.scenario.agents, stint.scenario.clock.step
    top = survey.peak(stint.formation, stint.duration, survey.speeds)
    if top.value > (cap := safe_speed(body, step)) + TOUCH:
        yield (
            f"{stint.key}: goal {top.goal} moves at {top.value:.3g} m/s, but the guard holds "
            f"agents to {cap:.3g} m/s, so that they can stop for one that they cannot yet sense; "
            "slow the formation, or raise agents.sensing_radius or agents.max_accel"
        )
    needed = 2 * body.radius + quiet_gap(top.value, body, step)
    needed += sensing_allowance(body, stint.scenario.sensing, top.value)
    if pair := survey.meeting(stint.formation, needed, stint.duration):
        remedy = ", slow it, raise agents.max_accel or lower clock.step" if top.value else ""
        if stint.scenario.sensing.delay or stint.scenario.sensing.noise:
            remedy += ", or lower sensing.delay and sensing.noise"
        yield (
            f"{stint.key}: goals {pair.first} and {pair.second} come {pair.distance:.3g} m apart, "
            f"but at {top.value:.3g} m/s the guard needs about {needed:.3g} m; spread the "
            f"formation out{remedy}"
        )


def _beyond_the_limits(stint: _Stint) -> Iterator[str]:
    body, formation = stint.scenario.agents, stint.formation
    if formation.top_accel > body.max_accel:
        instant = 1e-5
        later = survey.all_states(formation, stint.times + instant)
        accels = np.linalg.norm(later.velocity - stint.states.velocity, axis=-1) / instant
        if accels.max() > body.max_accel * (1 + 1e-6):
            goal, when = stint.first(accels >= accels.max() * (1 - 1e-6))
            yield (
                f"{stint.key}: goal {goal} accelerates at {accels.max():.3g} m/s² at {when}, over "
                f"agents.max_accel ({body.max_accel:g}), so no agent can stay on it; soften its "
                "motion, or raise the limit"
            )
    if body.min_speed and (slow := survey.speeds(stint.states) < body.min_speed - TOUCH).any():
        goal, when = stint.first(slow)
        yield (
            f"{stint.key}: goal {goal} is slower than agents.min_speed ({body.min_speed:g} m/s) at "
            f"{when}, so no agent can stay on it; raise {stint.key}.velocity, or lower the limit"
        )


def _outside_the_world(stint: _Stint) -> Iterator[str]:
    if not stint.scenario.world:
        return
    low, high = world_box(stint.scenario.world)
    positions = stint.states.position
    if (outside := ((positions < low - TOUCH) | (positions > high + TOUCH)).any(-1)).any():
        goal, when = stint.first(outside)
        yield (
            f"{stint.key}: goal {goal} is outside the world by {when}, where no agent can follow; "
            "move the formation, or widen world.min and world.max"
        )


def _through_obstacles(stint: _Stint) -> Iterator[str]:
    if not stint.scenario.obstacles:
        return
    positions = stint.states.position
    low, high = positions.min(0), positions.max(0)
    for index, obstacle in enumerate(stint.scenario.obstacles):
        needed = obstacle.radius + stint.scenario.agents.radius - TOUCH
        track = xyz(obstacle.position) + np.outer(stint.since + stint.times, xyz(obstacle.velocity))
        near = np.flatnonzero(
            ((low < track.max(0) + needed) & (high > track.min(0) - needed)).all(1)
        )
        offsets = positions[:, near] - track[:, None]
        hits = distance_to_segments(np.zeros(3), offsets[:-1], offsets[1:]) < needed
        if hits.any():
            goal, when = stint.first(hits)
            yield (
                f"{stint.key}: goal {near[goal]} runs into obstacle {index} after {when}, and no "
                "agent can hold it there; move one of them"
            )
            return


def _out_of_reach(scenario: Scenario) -> Iterator[str]:
    """Even flat out and in straight lines, too few agents could meet a goal by the end."""
    body, clock = scenario.agents, scenario.clock
    robust = scenario.policy.name == "robust"
    cap = safe_speed(body, clock.step) if robust else body.max_speed
    starts, formation = start_states(body), Formation(scenario.formation)
    if formation.top_speed > cap:
        return  # its goals may be caught early and then lost, which has a warning of its own
    goals = formation.states(clock.max_time).position
    gaps = _least_journeys(starts.position, goals, scenario.policy.assignment == "fixed")
    ramp = survey.speeds(starts).max() * clock.max_time + body.max_accel * clock.max_time**2 / 2
    if gaps.max() > min(cap * clock.max_time, ramp):
        sight = ", agents.sensing_radius" * (cap < body.max_speed)
        yield (
            f"clock.max_time: an agent must cover {gaps.max():.3g} m, too far for "
            f"{clock.max_time:g} s at {cap:.3g} m/s and {body.max_accel:g} m/s²; raise "
            f"clock.max_time{sight} or the agents' limits"
        )


def _least_journeys(starts: Array, goals: Array, fixed: bool) -> Array:
    """For each agent that must move, and each goal that must be filled."""
    if fixed:
        return np.ravel(np.linalg.norm(goals[: len(starts)] - starts, axis=1))
    sides = ((starts, goals), (goals, starts))
    return np.hstack([KDTree(far).query(own)[0] for own, far in sides if len(own) <= len(far)])
