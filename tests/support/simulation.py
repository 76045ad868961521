"""Flies drawn scenarios through the real cores, checking the guard's invariant at every step.

python -m tests.support.simulation 0 1000    # seeds 0 to 999, on all cores
python -m tests.support.simulation 417       # one seed again, with every decision
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from agentd.core import Agent
from covey.inline import Swarm
from covey_core.formation import Formation
from covey_core.summary import Summary
from tests.support.draws import draw


class Outcome(NamedTuple):
    seed: int
    summary: Summary
    breaches: int  # steps that ended with two stop segments under 2R apart
    formable: bool


def fly(seed, make_agent=Agent, tell=None):
    scenario = draw(seed)
    swarm, breaches = Swarm(scenario, make_agent), 0
    for frame in swarm:
        breaches += not invariant_holds(frame.states, scenario.agents)
        for agent, note in frame.notes if tell else ():
            tell(f"t={frame.step.tick * scenario.clock.step:.2f} agent {agent} {note.text}")
    return Outcome(seed, swarm.summary(), breaches, is_formable(scenario, frame))


def invariant_holds(states, body):
    """Whether all stop segments are 2R apart. It shares no geometry with the guard."""
    position, velocity = states
    stops = velocity * np.linalg.norm(velocity, axis=1, keepdims=True) / (2 * body.max_accel)
    reach = 2 * body.radius + np.linalg.norm(stops, axis=1).max()
    i, j = KDTree(position + stops / 2).query_pairs(reach, output_type="ndarray").T
    if not len(i):
        return True
    gaps = segment_distances(position[j] - position[i], stops[i], stops[j])
    return gaps.min() >= 2 * body.radius - 1e-7


def segment_distances(offset, first, second):
    """Between s·first and offset + t·second: the least over four edges and the interior."""

    def to_segment(point, along):
        length = np.maximum((along * along).sum(1), 1e-300)
        share = np.clip((point * along).sum(1) / length, 0, 1)
        return np.linalg.norm(point - share[:, None] * along, axis=1)

    both = np.stack([first, -second], axis=2)
    shares = np.clip(np.linalg.pinv(both) @ offset[..., None], 0, 1)
    return np.min(
        [
            to_segment(offset, first),
            to_segment(offset + second, first),
            to_segment(-offset, second),
            to_segment(first - offset, second),
            np.linalg.norm((both @ shares)[..., 0] - offset, axis=1),
        ],
        axis=0,
    )


def is_formable(scenario, last):
    """Not if goals are fixed and a wreck lies within 2R of a live agent's own."""
    if scenario.policy.assignment != "fixed" or not last.crashed:
        return True
    changes = [Formation(e.formation, e.at) for e in scenario.events if e.formation]
    goals = (changes or [Formation(scenario.formation)])[-1].states(last.time).position
    needed = np.delete(goals, last.crashed, axis=0)
    wrecks = last.states.position[list(last.crashed)]
    return KDTree(wrecks).query(needed)[0].min() >= 2 * scenario.agents.radius


def main(first, stop=None):
    if stop is None:
        outcomes = [fly(first, tell=print)]
    else:
        with ProcessPoolExecutor() as pool:
            outcomes = list(pool.map(fly, range(first, stop)))
    unsafe = [o.seed for o in outcomes if o.breaches or o.summary.collisions]
    left_out = [o.seed for o in outcomes if not o.formable]
    unformed = [o.seed for o in outcomes if o.formable and not o.summary.formed]
    print(f"{len(outcomes)} flown; unsafe: {unsafe}; not formed: {unformed}; left out: {left_out}")
    return int(bool(unsafe or unformed))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
