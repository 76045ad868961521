"""Seats the clock and the agents, names the sender of each message, and notices who has gone."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Protocol

from pydantic import Field, TypeAdapter

from broker.roster import CLOCK, Applicant, Member, Roster, Seat, name
from broker.switchboard import Switchboard
from covey_core.errors import WireError
from covey_core.transport.address import Address
from covey_core.transport.keys import RunKeys
from covey_core.transport.reactor import Reactor
from covey_core.transport.sockets import LAST_WORDS, SUBSCRIBED, UNSUBSCRIBED
from covey_core.wire.codec import VersionError, decode
from covey_core.wire.messages import Message, Reply, Setup, Truth
from covey_core.wire.session import Heartbeat, Join, Refused, Ruling, Steer, Stop, Welcome

MAX_REPLY_BYTES = 1 << 20

_BY_KIND = Field(discriminator="kind")
REQUEST = TypeAdapter[Join | Steer](Annotated[Join | Steer, _BY_KIND])
FROM_AGENT = TypeAdapter[Message](Annotated[Reply | Heartbeat | Stop, _BY_KIND])
FROM_CLOCK = TypeAdapter[Message](Annotated[Truth | Setup | Ruling | Heartbeat | Stop, _BY_KIND])


class Host(Protocol):
    """Whom the reception tells."""

    @property
    def time(self) -> float: ...
    def on_ready(self, member: Member) -> None: ...
    def on_message(self, member: Member, message: Message) -> None: ...
    def on_gone(self, member: Member, stop: Stop) -> None: ...
    def on_steer(self, route: bytes, steer: Steer) -> None: ...
    def drop(self, cause: str, detail: str = "") -> None: ...


class Reception:
    def __init__(
        self, reactor: Reactor[Stop], address: Address, keys: RunKeys, timeout: float, host: Host
    ) -> None:
        self.roster = Roster(timeout)
        self.switchboard = Switchboard(reactor, address, keys, self.roster, self, host.drop)
        self._reactor = reactor
        self._joining_key = keys.joining.public
        self._host = host

    def post(self, member: Member, message: Message) -> None:
        self.roster.seats[member].spoken_to = True
        self.switchboard.post(member, message)

    def expect(self, agents: int) -> None:
        self.roster.count = agents
        self._review_lobby()

    def beat(self, working: Mapping[int, object]) -> None:
        self.switchboard.catch_up()
        self._review_lobby()
        for member, reason in self.roster.beat(working).items():
            self.post(member, Stop(failure=f"given up by the broker: {reason}"))
            self._unseat(member, Stop(failure=reason))
        for member, seat in self.roster.seats.items():
            if seat.ready and not seat.spoken_to:
                self.switchboard.post(member, Heartbeat())
            seat.spoken_to = False

    def dismiss(self, stop: Stop, callers: Iterable[bytes]) -> None:
        """Send everyone away: the members, the lobby, and the other `callers` at the desk."""
        for member in self.roster.seats:
            self.post(member, stop)
        for route in [*callers, *(applicant.route for applicant in self.roster.lobby)]:
            self.switchboard.answer(route, Refused(reason=stop.failure or "the run is over"))

    def on_request(self, route: bytes, key: str, frame: bytes) -> None:
        try:
            request = decode(frame, REQUEST)
        except WireError as error:
            cause = "version" if isinstance(error, VersionError) else "malformed"
            self._host.drop(cause, f"at the desk: {error}")
            self.switchboard.answer(route, Refused(reason=str(error)))
            return
        if isinstance(request, Steer):
            self._host.on_steer(route, request)
        elif key == self._joining_key:
            self.roster.lobby.append(Applicant(request.agent, request.key, route))
            self._review_lobby()
        else:
            self._host.drop("unauthorised")
            self.switchboard.answer(route, Refused(reason="that key may only steer"))

    def on_frame(self, key: str, frame: bytes) -> None:
        if key not in self.roster.by_key:  # from a process that has been given up
            return self._host.drop("stale")
        member = self.roster.by_key[key]
        seat = self.roster.seats[member]
        seat.heard += 1
        seat.silent_beats = 0
        if member is not CLOCK and len(frame) > MAX_REPLY_BYTES:
            return self._host.drop("oversized", f"from {name(member)}: {len(frame)} bytes")
        try:
            message = decode(frame, FROM_CLOCK if member is CLOCK else FROM_AGENT)
        except WireError as error:
            return self._host.drop("malformed", f"from {name(member)}: {error}")
        if type(message) is Stop:
            return self._unseat(member, message)
        if type(message) is not Heartbeat:
            self._host.on_message(member, message)
        if not seat.greeted:
            seat.greeted = True
            self._announce(member, seat)
        return None

    def on_notice(self, member: Member, notice: bytes) -> None:
        seat = self.roster.seats[member]
        if notice == SUBSCRIBED and not seat.listening:
            seat.listening = True
            self._announce(member, seat)
        elif notice == UNSUBSCRIBED:
            self._reactor.after(LAST_WORDS, lambda: self._hang_up(member, seat))
        else:
            self._host.drop("unexpected", f"on the inbox of {name(member)}")

    def _announce(self, member: Member, seat: Seat) -> None:
        if seat.ready:
            self._host.on_ready(member)

    def _hang_up(self, member: Member, seat: Seat) -> None:
        self.switchboard.catch_up()
        if self.roster.seats.get(member) is seat:
            self._unseat(member, Stop(failure="its connection closed"))

    def _unseat(self, member: Member, stop: Stop) -> None:
        self.roster.vacate(member)
        self.switchboard.close_inbox(member)
        self._host.on_gone(member, stop)

    def _review_lobby(self) -> None:
        applicants, self.roster.lobby = self.roster.lobby, []
        for applicant in applicants:
            verdict = self.roster.verdict(applicant)
            if isinstance(verdict, str):
                self.switchboard.answer(applicant.route, Refused(reason=verdict))
            elif verdict:
                self._seat(applicant)
            else:
                self.roster.lobby.append(applicant)

    def _seat(self, applicant: Applicant) -> None:
        welcome = Welcome(
            uplink=self.switchboard.uplink_port,
            inbox=self.switchboard.open_inbox(applicant.member),
            timeout=self.roster.timeout,
            time=self._host.time,
        )
        if self.switchboard.answer(applicant.route, welcome):
            self.roster.seat(applicant)
        else:
            self.switchboard.close_inbox(applicant.member)
