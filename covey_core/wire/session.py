"""The messages outside the steps: joining, live control, losing an agent and stopping."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from covey_core.scenario.model import FormationSpec, LinkChange
from covey_core.scenario.values import Index, NonNegative, Positive
from covey_core.wire.messages import Message

MAX_REASON = 2000  # characters

Port = Annotated[int, Field(ge=1, le=65535)]
PublicKey = Annotated[str, Field(min_length=40, max_length=40)]  # Z85
Reason = Annotated[str, AfterValidator(lambda text: text[:MAX_REASON])]

HEARTBEATS_PER_TIMEOUT = 5  # heartbeats that must go missing in a row before an agent is given up
BROKER_PATIENCE = 3  # the clock and the broker get this many timeouts: losing one ends the run


class Join(Message):
    """A request to the broker: admit this fresh key as an agent's, or (None) as the clock's."""

    kind: Literal["join"] = "join"
    agent: Index | None
    key: PublicKey


class Welcome(Message):
    """The answer to a Join: the ports that now admit the key."""

    kind: Literal["welcome"] = "welcome"
    uplink: Port
    inbox: Port
    timeout: Positive  # seconds of silence after which an agent is given up
    time: NonNegative  # simulated, now


class Refused(Message):
    """The answer to any request that cannot be met."""

    kind: Literal["refused"] = "refused"
    reason: Reason


class Steer(Message):
    """A request to the broker: change one thing in the running swarm."""

    kind: Literal["steer"] = "steer"
    link: LinkChange | None = None
    crash: tuple[Index, ...] | None = None
    formation: FormationSpec | None = None

    @model_validator(mode="after")
    def _one_change(self) -> Self:
        if [self.link, self.crash, self.formation].count(None) != 2:
            raise ValueError("give exactly one of link, crash and formation")
        return self


class Steered(Message):
    """The answer to a Steer: the simulated time at which the change takes effect."""

    kind: Literal["steered"] = "steered"
    at: NonNegative


class SteerRequest(Message):
    """Broker to clock: a Steer passed on, numbered so that its answer finds the way back."""

    kind: Literal["petition"] = "petition"
    number: Index
    steer: Steer


class SteerAnswer(Message):
    """Clock to broker: the answer to the Steer of that number."""

    kind: Literal["ruling"] = "ruling"
    number: Index
    answer: Steered | Refused


class MissingAgents(Message):
    """Broker to clock, before the first step: the agents that are not ready yet."""

    kind: Literal["roll"] = "roll"
    missing: tuple[Index, ...]


class Lost(Message):
    """Broker to clock: an agent's process has gone. It comes before the step's Commands."""

    kind: Literal["lost"] = "lost"
    agent: Index
    round: Index  # the first round of this step that it did not answer
    reason: Reason


class Rejoined(Message):
    """Broker to clock: a new process is ready under the id of an agent that is down."""

    kind: Literal["rejoined"] = "rejoined"
    agent: Index


class Heartbeat(Message):
    """Either way, when there has been nothing else to send."""

    kind: Literal["heartbeat"] = "heartbeat"


class Stop(Message):
    """Either way: the sender is leaving, or the receiver must."""

    kind: Literal["stop"] = "stop"
    failure: Reason | None = None  # None when the run has reached its end


# The names in the first release's manual, which are also these messages' `kind`.
Petition, Ruling, Roll = SteerRequest, SteerAnswer, MissingAgents
