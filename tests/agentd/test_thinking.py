"""Plans that take `agents.think_time`."""

import json
from concurrent.futures import Executor, Future
from functools import partial
from unittest.mock import patch

import numpy as np
import pytest

from agentd.policies.robust.plans import Plans
from agentd.processor import Processor
from covey.inline import Swarm, run_inline
from covey.launcher import launch
from covey_core.checks.advice import warnings
from covey_core.reading.load import resolve
from covey_core.runs.folder import RunFolder
from tests.support.processes import motion
from tests.support.swarms import fly, swap

PILLAR = [{"position": [0.0, 0.03], "radius": 0.2}]
POLICIES = pytest.mark.parametrize("policy", ["robust", "paper"])


def thinking(starts, goals, think_time, policy="robust", **tables):
    scenario = swap(starts, goals, policy, **tables)
    scenario["agents"]["think_time"] = think_time
    scenario["policy"]["arrival_time"] = 5.0
    return scenario


def crossing(policy):
    """Three that meet by a pillar, and are sent elsewhere while a plan is under way."""
    starts, goals = [[-1, 0], [1, 0.1], [0, -1]], [[1, 0], [-1, 0.1], [0, 1]]
    moving = {"positions": goals[::-1], "velocity": [0.05, 0]}
    events = [{"at": 0.5, "formation": moving}]
    clock = {"max_time": 2.0}
    return resolve(
        thinking(starts, goals, 0.3, policy, obstacles=PILLAR, events=events, clock=clock)
    )


def positions(swarm):
    return np.array([frame.states.position.copy() for frame in swarm])


def test_under_robust_a_free_cubic_needs_no_search_and_is_flown_at_once():
    flown, expected = (
        positions(Swarm(resolve(thinking([[-1, 0]], [[1, 0]], time)))) for time in (0.5, 0)
    )
    assert (flown == expected).all()


@pytest.mark.parametrize(
    ("policy", "obstacles"), [("paper", []), ("paper", PILLAR), ("robust", PILLAR)]
)
def test_thinking_for_a_time_is_the_same_as_setting_out_that_much_later(policy, obstacles):
    late = thinking([[-1, 0]], [[1, 0]], 0.48, policy, obstacles=obstacles)  # ten whole steps
    hurried = thinking([[-1, 0]], [[1, 0]], 0, policy, obstacles=obstacles)
    hurried["policy"]["arrival_time"] = 4.5
    flown, expected = (positions(Swarm(resolve(each))) for each in (late, hurried))
    assert (flown[:10] == [-1, 0, 0]).all()
    assert flown[10:] == pytest.approx(expected, abs=1e-6)


@POLICIES
def test_a_swerve_is_flown_from_exactly_when_it_is_due(policy):
    scenario = thinking([[-1, 0], [1, 0]], [[1, 0], [-1, 0]], 0.5, policy)
    run = fly(scenario)
    due = run.said("plan")[0][0]
    sideways = np.abs(positions(Swarm(resolve(scenario)))[:, :, 1]).max(1)
    assert 0.5 <= due <= 1.0
    assert np.flatnonzero(sideways > 1e-9)[0] == round(due / 0.05)
    assert run.summary.succeeded and run.summary.finish_time <= 5.0
    assert not run.summary.guard_interventions


@POLICIES
def test_it_flies_on_to_its_old_goal_while_it_plans_for_a_new_one(policy):
    events = [{"at": 2.0, "formation": {"positions": [[0, 2]]}}]
    trip, in_the_way = ([[-1, 0]], [[1, 0]]), [{"position": [0.1, 1], "radius": 0.2}]
    changed, unchanged = (
        positions(Swarm(resolve(thinking(*trip, 0.5, policy, events=each, obstacles=in_the_way))))
        for each in (events, [])
    )
    assert changed[:50] == pytest.approx(unchanged[:50], abs=1e-9)
    assert changed[50, 0, 1] > 1e-5
    assert changed[-1, 0] == pytest.approx([0, 2, 0], abs=1e-6)


@POLICIES
def test_only_a_policy_without_a_guard_is_warned_of(policy):
    said = warnings(resolve(thinking([[-1, 0]], [[1, 0]], 0.5, policy)))
    assert [text.partition(":")[0] for text in said] == ["agents.think_time"] * (policy == "paper")


class AtTheLastMoment(Executor):
    """The slowest machine there could be: a plan runs only once its result is awaited."""

    def submit(self, plan):
        future = Future()
        future.result = plan
        return future


@POLICIES
def test_a_run_is_the_same_however_late_its_plans_are_worked_out(policy):
    at_once = [frame.step for frame in Swarm(crossing(policy))]
    with patch("covey.inline.Processor", partial(Processor, AtTheLastMoment())):
        assert [frame.step for frame in Swarm(crossing(policy))] == at_once
    assert any(note.event == "plan" for step in at_once for _, note in step.notes)


@pytest.mark.slow
def test_processes_fly_as_inline_does_and_both_write_their_timings(tmp_path):
    folders = [RunFolder.create(tmp_path / name) for name in ("processes", "inline")]
    assert launch(crossing("robust"), folders[0]) == run_inline(crossing("robust"), folders[1])
    assert motion(folders[0]) == motion(folders[1])
    for folder in folders:
        agents = json.loads(folder.timing.read_text())["agents"]
        assert [list(each) for each in agents] == [["cpu", "slowest_step", "slowest_plan"]] * 3
        for each in agents:
            assert 0 < each["slowest_plan"] < each["cpu"] - each["slowest_step"] < each["cpu"]


def test_a_plan_that_breaks_down_is_logged_when_due_and_the_agent_flies_direct():
    aside = [{"position": [0.0, 0.35], "radius": 0.2}]
    with patch.object(Plans, "alone", side_effect=ArithmeticError("overflow")):
        run = fly(thinking([[-1, 0]], [[1, 0]], 0.5, obstacles=aside))
    [(time, _, note)] = run.said("solver_failure")
    assert (time, note.text[:12]) == (0.5, "flies direct")
    assert run.summary.succeeded
