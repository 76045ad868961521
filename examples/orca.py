"""ORCA in place of robust's avoidance, with the guard on. It needs `pip install pyrvo`.

ORCA works in the plane, and assumes that velocity can jump; the guard covers what that misses.
Here it sees agents only, so the guard alone keeps it off obstacles, and it finds no way round them.
Options: `horizon` (s), how far ahead it keeps clear; `veer` (rad), which breaks a head-on tie.
"""

import numpy as np
import pyrvo

from covey.policy import Agent, Array, Briefing, ReactiveSteering

HORIZON = 2.0  # s
VEER = 0.1  # rad, to the right
PADDING = 1.1  # times each radius, so that the guard seldom has to step in
SAME = 1e-4  # of max_speed: a smaller change is only pyrvo's rounding
FURTHEST = 1e6  # m: pyrvo is given this in place of an unlimited sensing radius


class Orca(ReactiveSteering):
    def avoid(self, preferred: Array) -> Array:
        """If the preferred velocity is not safe, turn it to the right and solve again."""
        here = self.situation
        velocity = self.solve(preferred[:2])
        if np.linalg.norm(velocity - preferred[:2]) > SAME * here.body.max_speed:
            veer = here.options.get("veer", VEER)
            cos, sin = np.cos(veer), np.sin(veer)
            x, y = preferred[:2]
            velocity = self.solve(np.array([cos * x + sin * y, cos * y - sin * x]))
        return np.append(velocity, preferred[2])

    def solve(self, preferred: Array) -> Array:
        """One step of a crowd that holds this agent, at the origin, and those that it senses."""
        here = self.situation
        horizon = here.options.get("horizon", HORIZON)
        reach, radius = min(here.body.sensing_radius, FURTHEST), here.body.radius
        crowd = pyrvo.RVOSimulator(
            here.step, reach, len(here.neighbours), horizon, horizon, radius, here.safe_speed
        )
        positions = np.vstack([here.own.position, here.estimates.position]) - here.own.position
        velocities = np.vstack([here.own.velocity, here.estimates.velocity])
        for row, agent in enumerate([here.me, *here.neighbours]):
            crowd.add_agent(positions[row, :2].tolist())
            crowd.set_agent_velocity(row, velocities[row, :2].tolist())
            crowd.set_agent_radius(row, PADDING * here.radius_of(agent))
        crowd.set_agent_pref_velocity(0, preferred.tolist())
        crowd.do_step()
        velocity = crowd.get_agent_velocity(0)
        return np.array([velocity.x, velocity.y])


def make(briefing: Briefing) -> Agent:
    return Agent(briefing, steering=Orca, guarded=True)
