"""The broker's shell: it joins the reception's members to the relay, and keeps the log."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import count

from broker.log import BrokerLog
from broker.reception import Reception
from broker.relay import Relay
from broker.roster import CLOCK, Member, name
from covey_core.errors import CoveyError, ServiceError
from covey_core.log import Log
from covey_core.transport.address import Address
from covey_core.transport.lifecycle import Site, attend
from covey_core.transport.reactor import Reactor
from covey_core.transport.sockets import raise_file_limit
from covey_core.wire.messages import Message, Reply, Setup, Truth
from covey_core.wire.session import (
    BEATS_PER_TIMEOUT,
    Petition,
    Refused,
    Roll,
    Ruling,
    Steer,
    Stop,
)


def open_files(agents: int) -> int:
    """Each agent takes its inbox's socket and port, and connections to inbox, uplink and desk."""
    return 128 + 5 * agents


async def serve(
    site: Site,
    address: Address,
    silence: float,
    on_listening: Callable[[Address], object] | None = None,
) -> None:
    """Carry one run, from the clock's joining to its leaving.

    An agent is given up after `silence` seconds without a heartbeat.
    """
    raise_file_limit()  # agents may queue at the desk before the clock says how many there are
    with Reactor[Stop]() as reactor:
        shell = _Shell(reactor, site, address, silence)
        if on_listening:
            on_listening(shell.reception.switchboard.address)
        reactor.every(silence / BEATS_PER_TIMEOUT, shell.beat)
        reactor.after(site.wait, shell.require_clock)
        await attend(reactor.outcome, shell.close)


class _Shell:
    def __init__(self, reactor: Reactor[Stop], site: Site, address: Address, timeout: float):
        self.reception = Reception(reactor, address, site.keys, timeout, self)
        listening = f"listens on {self.reception.switchboard.address}"
        self._log = Log(site.folder.broker_log, listening, echo=site.echo)
        self._reactor = reactor
        self._site = site
        self._relay: Relay | None = None  # once the clock has sent its Setup
        self._step = 0.0
        self._dropped: Counter[str] = Counter()
        self._petitions: dict[int, bytes] = {}
        self._numbers = count()

    @property
    def time(self) -> float:
        return max(self._relay.tick, 0) * self._step if self._relay else 0.0

    def beat(self) -> None:
        self.reception.beat(self._relay.awaited if self._relay else {})
        self._call_roll()

    def require_clock(self) -> None:
        if not self._relay:
            raise ServiceError(f"no clock joined within {self._site.wait:g} s")

    def close(self, stop: Stop) -> None:
        farewell = Stop(failure=stop.failure and f"the broker stopped: {stop.failure}")
        with suppress(CoveyError):  # the log may be what failed
            self.reception.dismiss(farewell, self._petitions.values())
            if stop.failure:
                self._log.write(self.time, "stop", f"stops: {stop.failure}")
            if self._relay and isinstance(self._log, BrokerLog):
                self._log.finish((self._relay.tick + 1) * self._step, self._relay.core.traffic())

    def drop(self, cause: str, detail: str = "") -> None:
        """Count every one, but log only the first of each cause: a flood must not fill the disk."""
        if cause not in self._dropped:
            text = f"drops a message ({cause}) {detail}".rstrip()
            self._log.write(self.time, "dropped", f"{text}; it will only count others", cause=cause)
        self._dropped[cause] += 1
        if self._relay:
            self._relay.core.count_drop(cause)

    def on_ready(self, member: Member) -> None:
        if self._relay and member is not None:
            self._relay.arrive(member)
            if self._relay.started:
                self._log.write(self.time, "rejoin", f"welcomes agent {member} back", agent=member)
        if not self.reception.roster.missing():
            self._call_roll()

    def on_message(self, member: Member, message: Message) -> None:
        match message:
            case Reply() if self._relay and member is not None:
                self._relay.accept(member, message)
            case Truth() if self._relay and self._relay.open_step(message):
                assert isinstance(self._log, BrokerLog)
                self._log.add(message)
            case Setup() if not self._relay:
                self._set_up(message)
            case Ruling(number=number, answer=answer) if number in self._petitions:
                self.reception.switchboard.answer(self._petitions.pop(number), answer)
            case _:
                self.drop("stale", f"from {name(member)}")

    def on_gone(self, member: Member, stop: Stop) -> None:
        if member is None:
            self._reactor.finish(Stop(failure=stop.failure and f"lost the clock: {stop.failure}"))
        elif self._relay:
            reason = stop.failure or "it left"
            self._log.write(self.time, "lost", f"loses agent {member}: {reason}", agent=member)
            self._relay.depart(member, reason)

    def on_steer(self, route: bytes, steer: Steer) -> None:
        if self.reception.roster.is_ready(CLOCK):
            number = next(self._numbers)
            self._petitions[number] = route
            self.reception.post(CLOCK, Petition(number=number, steer=steer))
        else:
            self.reception.switchboard.answer(route, Refused(reason="the clock has not joined"))

    def _set_up(self, setup: Setup) -> None:
        raise_file_limit(open_files(setup.agents))
        self._log = BrokerLog(self._site.folder, setup, echo=self._site.echo)
        self._step = setup.briefing.step
        self._relay = Relay(setup, self.reception.post, self.drop)
        for cause, number in self._dropped.items():
            self._relay.core.count_drop(cause, number)
        self.reception.expect(setup.agents)

    def _call_roll(self) -> None:
        roster = self.reception.roster
        if self._relay and not self._relay.started and roster.is_ready(CLOCK):
            self.reception.post(CLOCK, Roll(missing=roster.missing()))
