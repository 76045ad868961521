import json
import os
import resource

from agentd.core import Agent
from covey.inline import Swarm, run_inline, simulate
from covey_core.runs.folder import RunFolder
from covey_core.wire.codec import decode, encode
from covey_core.wire.messages import Briefing, Reply, Tick
from tests.support.simple_agents import Beeline, scenario_of

CONTESTED = scenario_of(
    [(0, 0), (0.4, 0), (0.8, 0.1), (1.5, 0)],
    [(0.4, 0.6), (1.2, 1), (-0.3, 1), (0.5, 1.4)],
    agents={"sensing_radius": 0.7},
    policy={"arrival_time": 4, "extension": 4},
    link={"jitter": 0.1, "loss": 0.2},
    sensing={"noise": 0.001},
    clock={"max_time": 6},
)


class OverTheWire:
    def __init__(self, briefing):
        self.core = Agent(decode(encode(briefing), Briefing))

    def handle(self, tick):
        return decode(encode(self.core.handle(decode(encode(tick), Tick))), Reply)


def test_encoding_every_message_changes_no_bit_of_a_run():
    steps = [frame.step for frame in Swarm(CONTESTED)]
    # No proof covers agents that are handed in, whatever they do.
    unproved = [step.model_copy(update={"proved": False}) for step in steps]
    assert unproved == [frame.step for frame in Swarm(CONTESTED, OverTheWire)]
    assert any(step.traffic and step.traffic.lost for step in steps)


def test_a_run_is_the_same_with_a_folder_and_without(tmp_path):
    seen = []
    summary = run_inline(CONTESTED, RunFolder.create(tmp_path), seen.append)
    assert summary == simulate(CONTESTED)
    assert seen[-1].time == summary.duration
    assert (seen[-1].filled, seen[-1].needed) == (4 - summary.goals.count(None), 4)


def test_500_agents_each_have_a_log_without_holding_a_file_open(tmp_path):
    places = [divmod(i, 25) for i in range(500)]
    folder, limits = RunFolder.create(tmp_path), resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    try:
        scenario = scenario_of(places, places, agents={"sensing_radius": 1.3})
        assert run_inline(scenario, folder, make_agent=Beeline).formed
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert [json.loads(line) for line in folder.agent_log(499).read_text().splitlines()] == [
        {"t": 0, "event": "start", "text": "starts", "pid": os.getpid()},
        {"t": 0, "event": "goal", "text": "takes goal 499", "goal": 499},
    ]
