import numpy as np
import pytest

from covey.inline import Swarm, simulate
from covey_core.errors import WireError
from covey_core.scenario.model import Event
from covey_core.wire.messages import Commands
from sim_clock.core import Clock
from sim_clock.pacing import Pacer
from tests.support.simple_agents import Beeline, scenario_of

STARTS, GOALS = [(0, 0), (1, 0)], [(0, 0.5), (1, 0.5)]


def pair(**tables):
    return scenario_of(STARTS, GOALS, policy={"arrival_time": 2}, **tables)


@pytest.mark.parametrize(
    ("tables", "duration", "formed"),
    [
        ({}, 2.0, True),
        ({"clock": {"min_time": 3.01}}, 3.05, True),
        ({"clock": {"max_time": 1.15}}, 1.15, False),
        ({"events": [{"at": 3, "link": {"loss": 1}}]}, 3.05, True),
        ({"events": [{"at": 9, "link": {"loss": 1}}], "clock": {"max_time": 4}}, 4.0, True),
    ],
)
def test_the_end_rule(tables, duration, formed):
    summary = simulate(pair(**tables), Beeline)
    assert (summary.duration, summary.formed, summary.partial) == (duration, formed, False)


def test_a_swarm_that_starts_in_formation_flies_one_step_for_nothing():
    summary = simulate(scenario_of(STARTS, STARTS), Beeline)
    assert (summary.duration, summary.finish_time, summary.total_energy) == (0.05, 0, 0)
    assert summary.energy_ratio is None


def test_an_event_takes_effect_at_the_first_tick_at_or_after_its_time():
    events = [{"at": 0.16, "link": {"latency": 1}}, {"at": 0.15, "link": {"loss": 0.5}}]
    links = {
        f.truth.tick: f.truth.link for f in Swarm(pair(events=events), Beeline) if f.truth.link
    }
    assert {tick: (link.loss, link.latency) for tick, link in links.items()} == {
        3: (0.5, 0),
        4: (0.5, 1),
    }


def test_a_formations_time_runs_from_its_event():
    formation = {"positions": [(0, 1), (1, 1)], "velocity": (0.1, 0)}
    *_, last = Swarm(pair(events=[{"at": 1.02, "formation": formation}]), Beeline)
    drift = 0.1 * (last.time - 1.02)
    np.testing.assert_allclose(last.states.position, [(drift, 1, 0), (1 + drift, 1, 0)], atol=1e-9)


def test_a_crashed_agent_brakes_and_a_restart_gives_it_a_fresh_core():
    events = [{"at": 0.5, "crash": [1]}, {"at": 1.5, "restart": [1]}]
    swarm = Swarm(pair(events=events), Beeline)
    frames = list(swarm)
    assert frames[29].crashed == (1,)
    assert np.abs(frames[29].states.velocity[1]).max() < 1e-12
    assert [(f.step.tick, agent) for f in frames for agent, _ in f.notes] == [
        (0, 0),
        (0, 1),
        (30, 1),
    ]
    summary = swarm.summary()
    assert (summary.duration, summary.goals, summary.missed_commands) == (3.5, (0, 1), 0)


def test_live_changes_enter_the_scenario_which_then_repeats_the_run():
    swarm, live = Swarm(pair(), Beeline), []
    for frame in swarm:
        live.append(frame.step.motion)
        if frame.step.tick == 2:
            assert swarm.clock.add_event(Event(at=0, crash=[0])) == 0.15
        if frame.step.tick == 9:
            swarm.clock.truth()
            assert swarm.clock.add_event(Event(at=0, restart=[0])) == 0.55
        if frame.step.tick == 20:
            swarm.clock.crash_in_open_step(1)
    assert [event.at for event in swarm.clock.scenario.events] == [0.15, 0.55, 1.05]
    assert [frame.step.motion for frame in Swarm(swarm.clock.scenario, Beeline)] == live


def test_commands_for_another_step_or_swarm_change_nothing():
    clock = Clock(pair())
    for commands in (Commands(tick=1, controls=[None, None]), Commands(tick=0, controls=[None])):
        with pytest.raises(WireError, match="step 0"):
            clock.advance(commands)
    clock.advance(Commands(tick=0, controls=[None, [(0.05, 9, 0, 0, 9, 0, 0)]]))
    summary = clock.summary()
    assert (summary.missed_commands, summary.corrections, summary.partial) == (1, 1, True)


def test_agents_are_told_nothing_of_each_other_the_link_or_the_future():
    def briefing(scenario):
        return Clock(scenario).setup().briefing

    other = scenario_of([(7, 7)], GOALS, policy={"arrival_time": 2})
    assert briefing(pair(link={"loss": 1}, events=[{"at": 1, "crash": [0]}])) == briefing(other)
    assert briefing(other).planar
    assert not briefing(scenario_of([(7, 7, 1)], GOALS)).planar


def test_pacing_keeps_time_and_does_not_race_after_a_stall():
    pacer = Pacer(2.0)
    assert pacer.delay(0, now=100) == 0
    assert pacer.delay(1, now=100.1) == pytest.approx(0.4)
    assert pacer.delay(2, now=101.2) == 0
    assert pacer.delay(3, now=101.3) == pytest.approx(0.2)
    assert pacer.delay(4, now=160) == 0
    assert pacer.delay(8, now=160) == pytest.approx(1.5)
    assert Pacer(0).delay(50, now=0) == 0


@pytest.mark.parametrize("goals", [GOALS, GOALS[:1], [*GOALS, (2, 0.5)]])
def test_a_run_ends_as_soon_as_it_is_on_moving_goals_whatever_their_number(goals):
    moving, policy = {"velocity": (0.1, 0.1)}, {"arrival_time": 4}
    summary = simulate(scenario_of(STARTS, goals, formation=moving, policy=policy), Beeline)
    assert (summary.formed, summary.duration) == (True, 4)
    assert summary.finish_time == pytest.approx(3.99, abs=0.01)


def test_a_run_ends_when_its_straggler_crashes_or_the_formation_comes_to_it():
    def end(event):
        still = scenario_of(STARTS, [(0, 0), (9, 9)], policy={"arrival_time": 1e8})
        swarm = Swarm(still, Beeline)
        for frame in swarm:
            if frame.step.tick == 9:
                swarm.clock.add_event(Event(at=0, **event))
        return swarm.summary().duration

    assert end({"crash": [1]}) == end({"formation": {"positions": STARTS}}) == 0.55
    assert end({"formation": {"positions": STARTS[:1]}}) == 0.55
