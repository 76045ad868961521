"""The radio's measures, against closed forms and against the mail that agents were really given."""

from collections import defaultdict

import msgpack
import numpy as np
import pytest

from agentd.core import Agent
from covey.inline import run_inline, simulate
from covey_core.runs.folder import RunFolder
from covey_core.runs.recording import Recording, summarise
from covey_core.trajectory import Trajectory
from covey_core.wire.codec import VERSION, decode, encode
from covey_core.wire.gossip import Gossip, Route
from covey_core.wire.messages import Note, Reply, pack_rows, unpack_rows
from covey_core.world.formation import Formation
from tests.support.simple_agents import scenario_of


def scripted(say=lambda agent, tick: (), note=lambda agent, tick: ()):
    """Agents that coast, and broadcast and note what the test says."""

    class Scripted:
        def __init__(self, briefing):
            self.me, self.control = briefing.agent, ((briefing.step, 0, 0, 0, 0, 0, 0),)

        def handle(self, tick):
            if tick.round:
                return Reply(tick=tick.tick, round=tick.round)
            said, noted = say(self.me, tick.tick), note(self.me, tick.tick)
            return Reply(tick=tick.tick, control=self.control, broadcasts=said, notes=noted)

    return Scripted


def route(x, speed=0.0, *, version=1, goal=None, during=(0.0, 1.0)):
    cubic = pack_rows(np.array([x, 0, 0, speed, 0, 0, 0, 0, 0, 0, 0, 0], float))
    times = pack_rows(np.array(during))
    return Route(version=version, goal=goal, times=times, cubics=cubic, neighbours=1, energy=0.0)


def gossip(route=None, epoch=0, **parts):
    return (encode(Gossip(epoch=epoch, route=route, **parts)),)


def line(count=2, until=5, **tables):
    starts = [(x, 0) for x in range(count)]
    return scenario_of(starts, [(9, 0), (7, 0)], clock={"max_time": until}, **tables)


def test_the_measures_match_the_mail_that_real_agents_got(tmp_path):
    mail = defaultdict(list)

    class Spy(Agent):
        def __init__(self, briefing):
            super().__init__(briefing)
            self.spied = briefing.agent

        def handle(self, tick):
            mail[tick.tick] += [(self.spied, *message) for message in tick.mail]
            return super().handle(tick)

    scenario = scenario_of(
        [(0, 0), (0.4, 0), (0.8, 0.1), (1.5, 0), (0.3, -0.5)],
        [(0.4, 0.6), (1.2, 1), (-0.3, 1), (0.5, 1.4)],
        agents={"sensing_radius": 0.8},
        formation={"velocity": (0.1, 0)},
        policy={"name": "paper", "constrained": False, "arrival_time": 3, "extension": 3},
        link={"latency": 0.4, "jitter": 0.8, "loss": 0.3},
        clock={"max_time": 8, "min_time": 8},
    )
    summary = run_inline(scenario, RunFolder.create(tmp_path), make_agent=Spy)
    run, formation, held, errors = Recording.read(tmp_path), Formation(scenario.formation), {}, []
    for tick, (now, truth) in enumerate(zip(*run.arrays()[:2], strict=True)):
        for hearer, sender, payload in mail[tick]:
            new, old = decode(payload, Gossip).route, held.get((hearer, sender))
            if new and (not old or new.version > old.version):
                held[hearer, sender] = new
        errors.append([])
        for (hearer, owner), plan in held.items():
            cubics = unpack_rows(plan.cubics, 12).reshape(-1, 4, 3)
            path = Trajectory(unpack_rows(plan.times, 1)[:, 0], cubics)
            place, velocity = path.state_at(min(now, path.end_time))
            if now > path.end_time:
                coasted = place + velocity * (now - path.end_time)
                place = coasted if plan.goal is None else formation.states(now).position[plan.goal]
            if np.linalg.norm(truth[hearer] - truth[owner]) <= 0.8:
                errors[-1].append(np.linalg.norm(place - truth[owner]))
    errors.pop()  # the run's last moment opens no step
    expected = np.quantile(np.concatenate(errors), [0.5, 0.95, 1], method="inverted_cdf")
    assert expected[1] > 0.01
    figures = summary.radio.plan_error
    assert (figures.median, figures.p95) == pytest.approx(expected[:2], rel=0.01, abs=1e-6)
    assert figures.max == pytest.approx(expected[2])
    for series, reduce in [
        (run.radio_series.max_plan_error, max),
        (run.radio_series.mean_plan_error, np.mean),
    ]:
        np.testing.assert_allclose(series, [reduce(e) if e else np.nan for e in errors], atol=1e-6)
    assert summarise(run.folder) == summary.model_copy(update={"partial": True})


def test_ages_follow_the_delay_and_users_own_payloads_hold_no_plan(tmp_path):
    """The delay is uniform from 0.2 to 1.2 s, and is then rounded up to a step."""
    scenario = line(8, until=10, link={"latency": 0.2, "jitter": 1.0})
    chatter = scripted(lambda agent, tick: (b"mine",) * (tick < 150))
    radio = run_inline(scenario, RunFolder.create(tmp_path), make_agent=chatter).radio
    assert tuple(dict(radio.message_age).values()) == pytest.approx((0.725, 1.175, 1.2), abs=0.026)
    assert (radio.plan_error.max, radio.contested_time) == (None, 0)
    series = Recording.read(tmp_path).radio_series
    assert np.isnan(series.mean_message_age[:5]).all() and series.times[5] == 0.25
    assert series.max_message_age[5] == series.mean_message_age[5] == 0.25
    assert series.mean_message_age[30:150].mean() == pytest.approx(0.725, abs=0.01)


@pytest.mark.parametrize(
    ("tables", "plan", "worst"),
    [
        ({}, route(0, 0.1), 0.495),
        ({}, route(0, 0.1, goal=1), 7),
        ({"events": [{"at": 2, "crash": [0]}]}, route(0, 0.1), 0.195),
        ({"events": [{"at": 2, "crash": [1]}, {"at": 3, "restart": [1]}]}, route(0, 0.1), 0.195),
        ({"events": [{"at": 2, "formation": {"positions": [(5, 5)]}}]}, route(0, 0.1), 0.195),
        ({"agents": {"sensing_radius": 0.5}, "link": {"range": 2}}, route(0, 0.1), None),
        ({}, route(1e59, 1e59), 1e9),
    ],
)
def test_the_error_of_a_plan_that_is_never_flown(tables, plan, worst):
    liar = scripted(lambda agent, tick: gossip(plan) if (agent, tick) == (0, 0) else ())
    assert simulate(line(**tables), liar).radio.plan_error.max == pytest.approx(worst)


def test_each_piece_of_a_plan_is_read_in_its_own_time(tmp_path):
    """Both agents lie still. The plan of agent 0 climbs in stairs, and agent 1's is right."""

    def stairs(x, rises):
        cubics = np.zeros((3, 12))
        cubics[:, 0], cubics[:, 1] = x, rises
        parts = {"times": pack_rows(np.array([0, 1.01, 2.01, 9])), "cubics": pack_rows(cubics)}
        return gossip(route(x).model_copy(update=parts))

    said = {(0, 0): stairs(0, [0.1, 0.2, 0.3]), (1, 0): stairs(1, [0, 0, 0])}
    agents = scripted(lambda agent, tick: said.get((agent, tick), ()))
    run_inline(line(until=3), RunFolder.create(tmp_path), make_agent=agents)
    errors = Recording.read(tmp_path).radio_series.max_plan_error
    assert errors == pytest.approx([0.1] * 21 + [0.2] * 20 + [0.3] * 19)


def test_a_plan_that_is_passed_on_counts_unless_a_newer_one_is_held():
    def say(agent, tick):
        passed_on = [(2, route(2.3, version=5)), (0, route(0.5, version=1)), (1, route(9))]
        said = {(0, 0): gossip(route(0, version=2)), (0, 70): gossip(relayed=passed_on[:1])}
        return (said | {(2, 140): gossip(relayed=passed_on[1:2])}).get((agent, tick), ())

    assert simulate(line(3, until=9), scripted(say)).radio.plan_error.max == pytest.approx(0.3)


@pytest.mark.parametrize(
    "fields",
    [
        {"route": 5},
        {"route": {"version": [1]}},
        {"route": {"version": 1}},
        {"route": route(5, goal=2).model_dump()},
        {"route": route(5).model_dump(), "epoch": 1},
        {"route": route(5).model_dump() | {"version": -1}},
        {"route": route(5).model_dump() | {"times": bytes(24)}},
        {"route": route(5).model_dump() | {"cubics": bytes(104)}},
        {"route": route(5).model_dump() | {"times": bytes(8), "cubics": b""}},
        {"relayed": 3},
        {"relayed": [(), (2, route(5).model_dump()), (-1, route(5).model_dump()), "ab"]},
    ],
)
def test_gossip_that_makes_no_sense_holds_no_plan(fields):
    payload = msgpack.packb((VERSION, {"kind": "gossip", "epoch": 0} | fields))
    talker = scripted(lambda agent, tick: (payload, payload[:-1], msgpack.packb((VERSION, 1))))
    assert simulate(line(until=0.1), talker).radio.plan_error.max is None


@pytest.mark.parametrize("times", [(np.nan, np.nan), (np.inf, -np.inf), (3.0, 1.0)])
def test_a_plan_with_absurd_times_cannot_stop_the_clock(times):
    plan = route(0).model_copy(update={"times": pack_rows(np.array(times))})
    payload = msgpack.packb((VERSION, {"kind": "gossip", "epoch": 0, "route": plan.model_dump()}))
    moving = {"velocities": [(0.5, 0), (0, 0)]}
    summary = simulate(line(agents=moving), scripted(lambda agent, tick: (payload,)))
    assert 0.5 < summary.radio.plan_error.max <= 1e9
    assert 0 <= summary.overlaps[0].beliefs[0].age <= 0.05


@pytest.mark.parametrize(
    ("events", "contested"),
    [
        ([], 1 + 2),
        ([{"at": 1.5, "crash": [1]}], 0.5 + 2),
        ([{"at": 4, "formation": {"positions": [(5, 5)]}}], 1 + 1),
    ],
)
def test_a_goal_is_contested_while_two_live_agents_head_for_it(events, contested, tmp_path):
    def note(agent, tick):
        goal = Note(event="goal", text="", details={"goal": 0})
        heads = {(0, 0): goal, (1, 20): goal, (1, 40): Note(event="spare", text=""), (2, 60): goal}
        heads[0, 90] = Note(event="ban", text="", details={"goal": 1})
        return [heads[agent, tick]] if (agent, tick) in heads else []

    folder = RunFolder.create(tmp_path)
    summary = run_inline(line(3, events=events), folder, make_agent=scripted(note=note))
    assert summary.radio.contested_time == contested
    assert Recording(folder).radio_series.contested_goals.sum() == 20 * contested


def test_a_collision_tells_what_each_believed_and_how_old_that_was():
    """Agent 0 says that it stays put, each second, and flies into agent 1, which says nothing."""
    plan = route(0, goal=1, during=(0.0, 99.0))
    liar = scripted(lambda agent, tick: gossip(plan) if agent == 0 and tick % 20 == 0 else ())
    moving = {"velocities": [(0.21, 0), (0, 0)]}
    (overlap,) = simulate(line(agents=moving, link={"latency": 0.5}), liar).overlaps
    unheard, misled = overlap.beliefs
    assert (unheard.agent, unheard.about, unheard.age, unheard.error) == (0, 1, None, None)
    assert (misled.agent, misled.about, misled.goal) == (1, 0, 1)
    assert overlap.time == pytest.approx(0.9 / 0.21, abs=0.05)
    assert misled.age == pytest.approx(overlap.time - 3)
    assert misled.error == pytest.approx(0.9, abs=0.011)
