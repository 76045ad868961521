"""A policy to edit: each agent takes the nearest goal that no lower id has claimed."""

import numpy as np

from covey.policy import Agent, Aim, Briefing, Course, Message, Negotiation


class Owners(Message):
    lowest: dict[int, int]  # by goal: the lowest id known to have claimed it


class NearestFreeGoal(Negotiation):
    lowest: dict[int, int]

    def decide(self, course: Course | None) -> Aim | None:
        """Called in every round. Returns a new aim, or None to keep the course."""
        here = self.situation
        if course is None:  # a new formation
            self.lowest = {}
        for _, owners in here.received(Owners):
            for goal, agent in owners.lowest.items():
                self.lowest[goal] = min(agent, self.lowest.get(goal, agent))
        if course and (course.goal is None or self.lowest[course.goal] == here.me):
            return None
        deadline = here.now + here.policy.extension if course else self.first_deadline
        gaps = np.linalg.norm(here.formation.states(deadline).position - here.own.position, axis=1)
        for goal in gaps.argsort().tolist():
            if self.lowest.get(goal, here.me) >= here.me:
                self.lowest[goal] = here.me
                return Aim(goal, deadline, reason="it is the nearest free one")
        return Aim(None, deadline, reason="every goal is taken")

    def speak(self, course: Course, repeat: bool) -> Owners | None:
        return Owners(lowest=self.lowest) if repeat else None  # `repeat` is True every tenth step


def make(briefing: Briefing) -> Agent:
    return Agent(briefing, negotiation=NearestFreeGoal)  # with robust's avoidance and guard
