"""What agents say to each other. The broker reads the routes only to measure the radio."""

from operator import lt
from typing import Annotated, Literal

from pydantic import Field

from covey_core.scenario.values import Index, NonNegative, Positive
from covey_core.wire.calls import Call
from covey_core.wire.messages import Message, finite_rows, unpack_numbers

# A claim: agent, version, goal, deadline, neighbours, energy, top speed and max_accel. Then the
# freshest state that is known of that agent, whoever saw it: time, position and velocity.
CLAIM_COLUMNS = 15
CUBIC_COLUMNS = 12  # c₀ to c₃, each as x, y, z: the position is c₀ + c₁s + c₂s² + c₃s³
LARGEST_NUMBER = 1e60  # past any real value, yet safe to square and sum


class Route(Message):
    """A published plan. It ends at the deadline, after which the agent tracks `goal`."""

    version: Index  # a plan replaces any of the same owner with a lower version
    goal: Index | None  # None: the agent idles where the plan ends
    times: Annotated[bytes, finite_rows(1)]  # s: when each piece starts, and when the last ends
    cubics: Annotated[bytes, finite_rows(CUBIC_COLUMNS)]  # each piece, in time from its own start
    # The owner's priority as it set out for this goal: the size of its neighbourhood, itself
    # included, and then the energy (J/kg) that it needed to get there.
    neighbours: Index
    energy: NonNegative
    insists: bool = False  # it found no way round the others, so they are to make way
    call: Call | None = None  # the plan is its share of this call's passage, or soon will be
    build: tuple[Positive, Positive, Positive] | None = None  # radius, max_speed, max_accel
    soonest: NonNegative | None = None  # s: it cannot meet the deadline, and could arrive by this

    def model_post_init(self, _: object) -> None:
        """Check that it is a trajectory. A validator would do so again in each `Gossip`."""
        # In plain floats, since most routes are so short that numpy would take longer.
        times, cubics = unpack_numbers(self.times), unpack_numbers(self.cubics)
        is_rising = all(map(lt, times, times[1:]))
        if not (cubics and len(cubics) == CUBIC_COLUMNS * (len(times) - 1) and is_rising):
            raise ValueError("expected increasing times, one more than there are pieces")
        if max(-times[0], times[-1], -min(cubics), max(cubics)) > LARGEST_NUMBER:
            raise ValueError("a number is too large")


class Stance(Message):
    """The `paper` policy's side of a negotiation."""

    version: Index  # the higher is the newer
    neighbours: Index  # the size of the sender's neighbourhood now, itself included
    bans: tuple[tuple[Index, NonNegative], ...] = ()  # each goal that it is banned from, and when
    rivals: tuple[Index, ...] = ()  # agents that it has heard choose its goal, which it keeps


class Claims(Message):
    """The `robust` policy's side of a negotiation: claims, and the means to repair lost ones."""

    rows: Annotated[bytes, finite_rows(CLAIM_COLUMNS)] = b""  # its own and others' claims
    # The sum of the versions of all claims that the sender holds. A receiver whose own sum differs
    # sends `versions`: the version that it holds for each agent. Anything newer is then resent.
    digest: Annotated[int, Field(ge=0)] | None = None
    versions: Annotated[bytes, finite_rows(1)] = b""


class Gossip(Message):
    """One broadcast of a built-in policy."""

    kind: Literal["gossip"] = "gossip"
    epoch: Index  # the formation that its goal numbers refer to
    sent: Index | None = None  # the tick, unless this is only a repeat: it shows the link's delay
    route: Route | None = None  # the sender's own
    relayed: tuple[tuple[Index, Route], ...] = ()  # other agents' routes, by owner
    stance: Stance | None = None
    claims: Claims | None = None
