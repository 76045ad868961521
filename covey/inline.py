"""A whole swarm in one process: the services' own cores, wired together in memory."""

import time
import traceback
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from broker.core import Broker
from broker.log import BrokerLog
from covey.memory import check_memory
from covey_core.log import AgentLog, Log
from covey_core.record import Step
from covey_core.run_folder import RunFolder
from covey_core.scenario.model import Scenario
from covey_core.summary import Summary
from covey_core.trajectory import State
from covey_core.wire.messages import Briefing, Commands, Note, Progress, Reply, Tick, Truth
from sim_clock.core import Clock
from sim_clock.pacing import Pacer
from sim_clock.recorder import Recorder


class AgentCore(Protocol):
    def handle(self, tick: Tick, /) -> Reply: ...


MakeAgent = Callable[[Briefing], AgentCore]
OnFailure = Callable[[int, Exception], object]
OnProgress = Callable[[Progress], object]


def _real_agent(briefing: Briefing) -> AgentCore:
    from agentd.core import Agent

    return Agent(briefing)


class Frame(NamedTuple):
    """One step of a run."""

    time: float  # at the end of the step
    states: State  # true positions and velocities at `time`, each (agents, 3)
    truth: Truth  # the world at the start of the step
    step: Step  # its entry in the record

    @property
    def crashed(self) -> tuple[int, ...]:
        return self.truth.crashed

    @property
    def notes(self) -> tuple[tuple[int, Note], ...]:
        return self.step.notes


class Swarm:
    """Iterate over it to fly the run a step at a time, and then ask for its `summary`."""

    def __init__(self, scenario: Scenario, make_agent: MakeAgent = _real_agent) -> None:
        """Raises InputError if Covey's own agents would not fit in memory."""
        own_agents = make_agent is not _real_agent
        if not own_agents:
            check_memory(scenario, inline=True)
        self.clock = Clock(scenario, own_agents=own_agents)
        self.setup = self.clock.setup()
        self.broker = Broker(self.setup)
        self.agents = [make_agent(self.broker.briefing(i)) for i in range(self.setup.agents)]
        self._make_agent = make_agent
        # If set, an agent whose code raises is marked as crashed, as its process would be.
        self.on_failure: OnFailure | None = None

    def __iter__(self) -> Iterator[Frame]:
        while not self.clock.finished:
            yield self.step()

    def step(self) -> Frame:
        truth = self.clock.truth()
        outcome: dict[int, Tick] | Commands = self.broker.open_step(truth)
        for agent in truth.restarted:
            self.agents[agent] = self._make_agent(self.broker.briefing(agent))
        while isinstance(outcome, dict):
            outcome = self.broker.close_round(self._replies(outcome))
        step = self.clock.advance(outcome)
        return Frame(self.clock.time, self.clock.states, truth, step)

    def summary(self) -> Summary:
        return self.clock.summary()

    def _replies(self, ticks: dict[int, Tick]) -> dict[int, Reply]:
        replies = {}
        for agent, tick in ticks.items():
            try:
                replies[agent] = self.agents[agent].handle(tick)
            except Exception as error:
                error.add_note(f"raised by agent {agent} at t={self.clock.time:.2f}")
                is_last = len({*self.clock.situation.crashed, agent}) == len(self.agents)
                if not self.on_failure or is_last or isinstance(error, MemoryError):
                    raise
                self.on_failure(agent, error)
                self.clock.crash_in_open_step(agent, tick.round)
        return replies


def simulate(scenario: Scenario, make_agent: MakeAgent = _real_agent) -> Summary:
    """Fly a run as fast as possible, and write nothing."""
    swarm = Swarm(scenario, make_agent)
    while not swarm.clock.finished:
        swarm.step()
    return swarm.summary()


def run_inline(
    scenario: Scenario,
    folder: RunFolder,
    on_progress: OnProgress | None = None,
    make_agent: MakeAgent = _real_agent,
) -> Summary:
    """Fly a run at the scenario's pace, and leave in `folder` what the services would."""
    swarm, pacer = Swarm(scenario, make_agent), Pacer(scenario.clock.speed)
    with Recorder(folder, swarm.clock) as recorder:
        logs = _Logs(folder, swarm, recorder.log)
        swarm.on_failure = logs.add_failure
        for frame in swarm:
            recorder.add(frame.step)
            logs.add(frame)
            if on_progress:
                on_progress(swarm.clock.progress())
            if delay := pacer.delay(frame.time, time.monotonic()):
                time.sleep(delay)
        logs.broker.finish(swarm.clock.time, swarm.broker.traffic())
    assert recorder.summary is not None
    return recorder.summary


class _Logs:
    """The logs that the agents and the broker would each keep for themselves."""

    def __init__(self, folder: RunFolder, swarm: Swarm, clock_log: Log) -> None:
        self._folder = folder
        self._clock, self._clock_log = swarm.clock, clock_log
        self._scenario = swarm.clock.scenario
        self.broker = BrokerLog(folder, swarm.setup)
        self._agents = [self._open(agent, 0.0) for agent in range(len(swarm.agents))]

    def add(self, frame: Frame) -> None:
        start = frame.step.tick * self._scenario.clock.step
        self.broker.add(frame.truth)
        for agent in frame.truth.restarted:
            self._agents[agent] = self._open(agent, start)
        for agent, note in frame.notes:
            self._agents[agent].add(start, [note])

    def add_failure(self, agent: int, error: Exception) -> None:
        now, reason = self._clock.time, f"{type(error).__name__}: {error}"
        trace = "".join(traceback.format_exception(error))
        self._agents[agent].write(now, "stop", f"stops: {reason}", traceback=trace)
        self._clock_log.write(now, "lost", f"loses agent {agent}: {reason}", agent=agent)

    def _open(self, agent: int, start: float) -> AgentLog:
        names = self._scenario.agents.names
        return AgentLog(self._folder, agent, names[agent] if names else None, time=start)
