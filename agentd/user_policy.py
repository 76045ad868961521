"""Wraps a user's agent: its replies are checked, and `policy.guard` puts the guard round it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeVar

from agentd.core import Agent
from agentd.guard import Guard
from agentd.policies import BUILT_IN, POLICIES
from agentd.situation import Situation
from covey_core.errors import CoveyError, PolicyError
from covey_core.maths.control import MAX_THRUSTS, fills_step
from covey_core.scenario.model import Policy
from covey_core.wire.codec import encode
from covey_core.wire.messages import (
    MAX_BROADCASTS,
    MAX_NOTES,
    MAX_PAYLOAD,
    MAX_REPLY_BYTES,
    Briefing,
    Reply,
    Tick,
)

_In = TypeVar("_In")
_Out = TypeVar("_Out")


class AgentCore(Protocol):
    """A whole agent: it answers each Tick with a Reply of the same `tick` and `round`."""

    def handle(self, tick: Tick, /) -> Reply: ...


MakeAgent = Callable[[Briefing], AgentCore]


@dataclass(frozen=True)
class UserPolicy:
    """Makes the user's agents, and holds each to the wire's limits and to `policy.guard`."""

    make: MakeAgent

    def __call__(self, briefing: Briefing) -> AgentCore:
        policy = briefing.policy
        # Agents in one process must no more share their options than agents in several.
        own = briefing.model_copy(update={"policy": policy.model_copy(deep=True)})
        agent = _call(self.make, own)
        if not hasattr(agent, "handle"):
            raise PolicyError(f"{policy.name} must return an agent, not {repr(agent)[:60]}")
        checked = _CheckedAgent(agent, briefing.step)
        return _GuardedAgent(checked, briefing) if policy.guard and policy.constrained else checked


def obeys_guard_setting(make: MakeAgent, policy: Policy) -> bool:
    """Whether the agents have the guard whenever `policy.traits` says so."""
    if make is Agent:
        return policy.is_built_in and POLICIES[policy.name] == BUILT_IN[policy.name]
    return isinstance(make, UserPolicy) and not policy.is_built_in


@dataclass
class _CheckedAgent:
    """Raises PolicyError for a reply of which the broker or the clock would drop any part."""

    agent: AgentCore
    step: float

    def handle(self, tick: Tick) -> Reply:
        reply = _call(self.agent.handle, tick)
        if not isinstance(reply, Reply):
            raise PolicyError(f"handle must return a Reply, not {repr(reply)[:60]}")
        if fault := next(self._faults(reply, tick), None):
            raise PolicyError(f"this reply cannot be sent: {fault}")
        return reply

    def _faults(self, reply: Reply, tick: Tick) -> Iterator[str]:
        if (reply.tick, reply.round) != (tick.tick, tick.round):
            yield f"it must repeat the Tick's tick={tick.tick} and round={tick.round}"
        if reply.control is not None and not fills_step(reply.control, self.step):
            yield f"its control must be at most {MAX_THRUSTS} thrusts that fill {self.step:g} s"
        if reply.broadcasts or reply.notes:
            yield from _excesses(reply)


def _excesses(reply: Reply) -> Iterator[str]:
    sizes = list(map(len, reply.broadcasts))
    may_be_large = reply.notes or sum(sizes) > MAX_PAYLOAD  # encoding it is the costly check
    for count, most, what in (
        (len(sizes), MAX_BROADCASTS, "broadcasts"),
        (max(sizes, default=0), MAX_PAYLOAD, "bytes in one broadcast"),
        (len(reply.notes), MAX_NOTES, "notes"),
        (len(encode(reply)) if may_be_large else 0, MAX_REPLY_BYTES, "bytes"),
    ):
        if count > most:
            yield f"it has {count:,} {what}, and the limit is {most:,}"


class _GuardedAgent:
    """Filters every control, using a situation of its own that no fault in the agent can spoil."""

    def __init__(self, agent: AgentCore, briefing: Briefing) -> None:
        self._agent = agent
        self._situation = Situation(briefing)
        self._guard = Guard(self._situation)

    def handle(self, tick: Tick) -> Reply:
        self._situation.sense(tick)
        if tick.formation:
            self._situation.adopt(tick.formation)
        reply = self._agent.handle(tick)
        if (control := reply.control) is None:
            return reply
        if self._situation.planar:  # the safe speed counts on every agent keeping to the plane
            control = tuple((t, x, y, 0.0, u, v, 0.0) for t, x, y, _, u, v, _ in control)
        control, cause = self._guard.filter(control)
        guarded = reply.guarded or bool(cause)
        return reply.model_copy(update={"control": control, "guarded": guarded})


def _call(function: Callable[[_In], _Out], argument: _In) -> _Out:
    """Call a user's code. Errors that would end a command with no traceback become PolicyError."""
    try:
        return function(argument)
    except (CoveyError, SystemExit) as error:
        raise PolicyError(f"{type(error).__name__}: {error}") from error
