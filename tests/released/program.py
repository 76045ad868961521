"""A user's program, written against the manual of release e1bdf58. Do not adapt it to new code.

Run it from the repository's root, with an empty folder to write in as its argument.
"""

import sys
from pathlib import Path

import msgpack
import numpy as np
from matplotlib.figure import Figure

import covey
from agentd.core import Agent
from agentd.course import Aim
from agentd.negotiation import Negotiation
from agentd.planning import Disc, Limits, Problem, solve
from agentd.planning.contact_arc import contact_arc
from agentd.policies import POLICIES
from agentd.steering.rules import Rules
from covey.inline import Swarm, simulate
from covey.planning import NoPlan
from covey.sweeps.cases import Base, grid
from covey.sweeps.plots import draw, panels, paper_style, save
from covey.sweeps.processes import map_on_processes
from covey.sweeps.runner import run_cases
from covey.sweeps.spread import ENERGY, FINISH, Metric, grouped
from covey_core.trajectory import State, Trajectory
from covey_core.wire.gossip import Gossip
from covey_core.wire.messages import Briefing, Note, Reply, Tick

SCENARIO = Path(__file__).with_name("scenario.toml")
SUMMARY = """formed goals arrival_times finish_time collisions overlaps min_separation energy
    energies total_energy central_energy central_energies energy_ratio bans guard_interventions
    corrections missed_commands agents crashed duration partial messages succeeded"""
MESSAGES = "sent delivered lost in_flight dropped broadcasts bytes delivered_bytes"
RECORDING = """summary trajectories notes guarded crashes restarts formations events scenario names
    duration partial folder"""


def read_all(thing, names):
    return {name: getattr(thing, name) for name in names.split()}


def runs(out):
    scenario = covey.load_scenario(SCENARIO, settings={"seed": 3})
    assert isinstance(scenario, covey.Scenario)
    summary = covey.simulate(source=scenario, settings={"link.loss": 0})
    assert isinstance(summary, covey.Summary) and read_all(summary, SUMMARY)["succeeded"]
    assert read_all(summary.messages, MESSAGES)["sent"] > 0
    tables = {"agents": {"positions": np.eye(2)}, "formation": {"shape": "line"}}
    assert len(covey.load_scenario(tables).agents.positions) == 2

    covey.run(SCENARIO, {"link.latency": 0.2}, out=out / "run", inline=True)
    run = covey.read_run(path=out / "run")
    assert isinstance(run, covey.Recording) and not read_all(run, RECORDING)["partial"]
    times, positions, velocities, accelerations = run.arrays(rate=50)
    assert positions.shape == velocities.shape == accelerations.shape == (len(times), 3, 3)
    assert np.allclose(run.sample(times)[0], positions)
    assert read_all(run.notes[0], "time agent event text details")["time"] == 0
    assert run.formations[0].since == 0 and len(run.formations[0].states(1.0)[0]) == 3
    with (out / "run/record.msgpack").open("rb") as file:
        header, step, *_, end = msgpack.Unpacker(file)
    assert (header["kind"], header["format"], end["kind"]) == ("covey-record", 1, "end")
    assert "scenario" in header and "summary" in end and {"tick", "notes", "crc32"} <= set(step)
    assert set(np.frombuffer(step["motion"], "<f8").reshape(-1, 15)[:, 0]) == {0, 1, 2}

    try:
        covey.load_scenario(SCENARIO, {"link.latncy": 1})
    except covey.InputError as error:
        assert isinstance(error, covey.CoveyError)
    else:
        raise AssertionError("a misspelt key was taken")


def sweeps(out):
    progress = []
    results = covey.sweep(
        SCENARIO,
        vary={"link.loss": [0, 0.1]},
        out=out / "sweep",
        seeds=1,
        settings={"clock.min_time": 0},
        jobs=1,
        scheduler=None,
        plots=False,
        on_progress=lambda done, total: progress.append((done, total)),
    )
    assert isinstance(results, covey.Results) and progress[-1] == (2, 2) and not results.failed
    assert results.table.exists() and results.plots.name == "plots"
    assert max(row["energy_ratio"] for row in results.rows if row["formed"]) > 0

    base = Base.read(SCENARIO, {"clock.min_time": 0})
    rows = run_cases(base, grid({"link.loss": [0, 0.1]}, base.seeds(1)), out / "sweep").rows
    assert len(grouped(rows, ["link.loss"])) == 2
    with paper_style():
        save(panels(rows, [ENERGY, FINISH], "link.loss", ["seed"]), out / "loss.pdf")
    draw(Figure().subplots(), rows, Metric("bans", "Bans", lambda row: row["bans"]), "link.loss")
    assert list(map_on_processes(abs, [("key", -1)])) == [("key", 1)]


def plans():
    pillar = {"position": [2, 0.1], "velocity": [0, 0], "radius": 0.5, "name": "the pillar"}
    first = covey.plan_trajectory([0, 0], [4, 0], 10, obstacles=[pillar], radius=0.1)
    assert (round(first.energy, 3), round(first.free_energy, 3)) == (0.12, 0.096)
    assert first.describe() == "yields to the pillar, touching at t=5.0, +25% energy"
    assert read_all(first.contacts[0], "name kind start_time end_time")["kind"] == "disc"
    read_all(first.trajectory, "sample state_at times coefficients")
    second = covey.plan_trajectory(
        start=[4, -0.5],
        goal=[0, -0.5],
        duration=10,
        start_velocity=[0, 0],
        goal_velocity=[0, 0],
        obstacles=[{"path": first, "radius": 0.1, "name": "the first agent"}],
        radius=0.1,
        max_speed=2,
        min_speed=0,
        max_accel=2,
        world_min=[-9, -9],
        world_max=[9, np.inf],
    )
    assert second.energy > second.free_energy
    try:
        covey.plan_trajectory([0, 0], [4, 0], 1, max_speed=1)
    except NoPlan as refusal:
        assert refusal.reason
    else:
        raise AssertionError("an impossible plan was found")

    def at_rest(x, y):
        return State(np.array([x, y], float), np.zeros(2))

    disc = Disc(Trajectory.free(0.0, at_rest(2, 0.1), 10.0, at_rest(2, 0.1)), 0.6, "the pillar")
    problem = Problem(0.0, 10.0, at_rest(0, 0), at_rest(4, 0), (disc,), Limits())
    assert abs(contact_arc(problem).energy() / solve(problem, thorough=True).energy - 1) < 1e-3


class NextGoal(Negotiation):
    def hear(self, sender, gossip):
        assert isinstance(gossip, Gossip)

    def decide(self, course):
        if course is None:
            goal = (self._situation.me + 1) % len(self._situation.formation)
            return Aim(goal, self._first_deadline)
        return None

    def speak(self, course, repeat):
        return None


class LowerIdYields(Rules):
    def others(self):
        return list(self.situation.neighbours)

    def expected_course(self, agent):
        return self.situation.courses.get(agent)

    def yields(self, mine, theirs):
        return mine.priority < theirs.priority

    def margin(self, mine, hazard, time=None):
        return 0.01

    def limits(self, end):
        body = self.situation.body
        return Limits(body.max_speed, body.min_speed, body.max_accel, *self.situation.walls)


class RuledNextGoal(NextGoal):
    def decide(self, course):
        assert LowerIdYields(self._situation).hazards()
        return super().decide(course)


class Pusher:
    """An agent of the user's own, with a payload of its own."""

    def __init__(self, briefing):
        assert isinstance(briefing, Briefing) and briefing.body.radius == 0.05
        read_all(briefing, "agent body policy sensing step planar formation world obstacles")
        self.step = briefing.step

    def handle(self, tick):
        assert isinstance(tick, Tick) and all(payload == b"hi" for _, payload in tick.mail)
        read_all(tick, "own bodies mail formation")
        return Reply(
            tick=tick.tick,
            round=tick.round,
            control=((self.step, 0, 0.1, 0, 0, 0.1, 0),),
            guarded=False,
            broadcasts=(b"hi",) if tick.round == 0 else (),
            notes=(Note(event="push", text="pushes", details={"y": 0.1}),),
            rejected=0,
        )


def policies():
    scenario = covey.load_scenario(SCENARIO, {"policy.name": "robust", "clock.step": 0.1})
    parts = POLICIES["robust"]._replace(negotiation=NextGoal)
    summary = simulate(scenario, lambda briefing: Agent(briefing, parts))
    assert summary.succeeded and summary.goals == (1, 2, 0)

    ruled = POLICIES["paper"]._replace(negotiation=RuledNextGoal)
    Swarm(scenario, lambda briefing: Agent(briefing, ruled)).step()

    swarm = Swarm(covey.load_scenario(SCENARIO, {"clock.max_time": 2}), make_agent=Pusher)
    for frame in swarm:
        assert np.allclose(frame.states.position[:, 1], 0.05 * frame.time**2)
        assert {(agent, note.text) for agent, note in frame.notes} >= {(0, "pushes")}
    assert not swarm.summary().formed and swarm.summary().messages.delivered


if __name__ == "__main__":
    runs(Path(sys.argv[1]))
    sweeps(Path(sys.argv[1]))
    plans()
    policies()
