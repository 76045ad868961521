"""Who holds which id, who waits for one, and who has gone quiet. No sockets and no wall clock."""

from collections.abc import Mapping
from dataclasses import dataclass

from covey_core.wire.session import BROKER_PATIENCE, HEARTBEATS_PER_TIMEOUT

Member = int | None  # an agent's id, or None for the clock
CLOCK: Member = None

STALL_TIMEOUTS = 12  # how long a live agent may take over one Tick, alone on a core


def name(member: Member) -> str:
    return "the clock" if member is None else f"agent {member}"


@dataclass
class Session:
    """One member's connection, from its Welcome until it leaves or is given up."""

    key: str
    listening: bool = False  # its subscription has reached its inbox
    greeted: bool = False  # a message has come up its uplink
    heard: int = 0  # messages so far
    silent_periods: int = 0
    sent_lately: bool = False  # since the last period
    task: object = None  # the Tick that it had in hand at the last period
    working_periods: float = 0.0  # spent on that one

    @property
    def ready(self) -> bool:
        return self.listening and self.greeted


@dataclass
class Applicant:
    """A Join that waits: for the clock, or to learn whether the id's holder is still alive."""

    member: Member
    key: str
    route: bytes
    holder_heard: int | None = None


class Registry:
    """The members' sessions, and the Joins that wait. `timeout` is in seconds."""

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self.count: int | None = None  # agents, once the clock has said
        self.sessions: dict[Member, Session] = {}
        self.waiting: list[Applicant] = []
        self.by_key: dict[str, Member] = {}

    def verdict(self, applicant: Applicant) -> bool | str:
        """True to admit the applicant, False to keep it waiting, or why it is refused."""
        member = applicant.member
        if applicant.key in self.by_key:
            return "that key is in use"
        if member is not None:
            if self.count is None:
                return False
            if member >= self.count:
                return f"there is no agent {member}: this swarm's ids are 0 to {self.count - 1}"
        holder = self.sessions.get(member)
        if holder is None:
            return True
        if applicant.holder_heard is None:
            applicant.holder_heard = holder.heard
        if holder.heard == applicant.holder_heard:
            return False
        return f"duplicate id: {name(member)} is already running"

    def add(self, applicant: Applicant) -> None:
        self.sessions[applicant.member] = Session(applicant.key)
        self.by_key[applicant.key] = applicant.member

    def remove(self, member: Member) -> None:
        del self.by_key[self.sessions.pop(member).key]

    def is_ready(self, member: Member) -> bool:
        return member in self.sessions and self.sessions[member].ready

    def missing(self) -> tuple[int, ...]:
        return tuple(agent for agent in range(self.count or 0) if not self.is_ready(agent))

    def count_period(self, working: Mapping[int, object]) -> dict[Member, str]:
        """One heartbeat period has passed. Returns those to give up, and why.

        Agents at work on a Tick share the period, as they might share one core, so a crowded
        machine makes nobody look stalled.
        """
        overdue = {}
        for member, session in self.sessions.items():
            session.silent_periods += 1
            task = None if member is None else working.get(member)
            if task is not session.task:
                session.task, session.working_periods = task, 0.0
            if task is not None:
                session.working_periods += 1 / len(working)
            patience = 1 if session.ready and member is not CLOCK else BROKER_PATIENCE
            if session.silent_periods > patience * HEARTBEATS_PER_TIMEOUT:
                overdue[member] = f"silent for {patience * self.timeout:g} s"
            elif session.working_periods > STALL_TIMEOUTS * HEARTBEATS_PER_TIMEOUT:
                overdue[member] = f"stalled on one step for {STALL_TIMEOUTS * self.timeout:g} s"
        return overdue
