"""All that one agent knows: its briefing, what it senses, and what it has been told."""

from collections.abc import Sequence
from math import inf, sqrt

import numpy as np

from agentd import tuning
from agentd.course import Course
from agentd.priority import Priority
from agentd.processor import shared
from agentd.readings import Readings
from covey_core.errors import WireError
from covey_core.maths.estimation import BodyFilter
from covey_core.trajectory import Array, State
from covey_core.wire.custom import Custom, M
from covey_core.wire.gossip import Route
from covey_core.wire.messages import (
    STATE_COLUMNS,
    Briefing,
    FormationNotice,
    Message,
    Note,
    Tick,
    unpack_rows,
)
from covey_core.world.clearance import ObstacleMap, downwash_scale
from covey_core.world.formation import Formation
from covey_core.world.geometry import safe_speed, world_box
from covey_core.world.sensing_error import LIKELY_SIGMAS, SensingError
from covey_core.world.timeline import first_tick

RESEND_PERIOD = 10  # steps between repeats of what the radio may have lost
SILENCE = 4 * RESEND_PERIOD  # steps without a word, after which an agent counts as silent
VERSIONS_PER_STEP = 1024  # room for two in each round; see `Situation.version`

_map_of = shared(1)(ObstacleMap)


class Situation:
    """The agent's parts read it, and write to it by `say` and `send`. Units are metres and seconds.

    An agent's *build* is its radius, max_speed and max_accel, which differ in a mixed fleet.
    """

    def __init__(self, briefing: Briefing) -> None:
        self.me = briefing.agent
        self.policy = briefing.policy
        self.options = briefing.policy.options
        self.sensing = briefing.sensing
        self.step = briefing.step
        self.think_steps = first_tick(briefing.body.think_time, self.step)  # that a plan takes
        self.obstacles = briefing.obstacles
        self.obstacle_map = _map_of(briefing.obstacles)
        self.planar = briefing.planar
        self.downwash_scale = downwash_scale(briefing.body.downwash)
        self.radio = briefing.radio
        noise = self.sensing.noise
        self._filter = BodyFilter(noise, briefing.body.max_accel, self.step) if noise else None
        self._take_margins(briefing)

        self.tick = 0
        self.round = 0
        self.now = 0.0
        self.readings = Readings((0.0,) * STATE_COLUMNS, b"", 0.0)
        self.course: Course | None = None  # what it was flying as this round began
        self.neighbours: list[int] = []  # in order of id, as the rows of `bodies` are
        self.neighbour_builds: list[Sequence[float]] = []
        self.newcomers: list[int] = []  # came into range with this step
        self.leavers: list[int] = []  # left it
        self.heard_at: dict[int, int] = {}  # the tick of each agent's latest message
        self.neighbourhood_sizes: dict[int, int] = {}  # as last published, its own included
        self.hop_delay = 0  # steps that the latest news took to come from a neighbour
        self.notes: list[Note] = []
        self.inbox: list[tuple[int, Custom]] = []  # of this round, each with its sender
        self.outbox: list[Custom] = []
        self.unreadable: set[int] = set()  # places in `inbox`

        self._first_height = Formation(briefing.formation.spec).height
        self.adopt(briefing.formation)

    def _take_margins(self, briefing: Briefing) -> None:
        """The part of the briefing that a new formation may change."""
        self.body = body = briefing.body
        self.walls = world_box(briefing.world)
        self.response_time = briefing.response_time
        self.build = body.radius, body.max_speed, body.max_accel
        self._own_build = np.array(self.build)
        self._known_builds: dict[int, Array] = {}  # of every agent met, in a mixed fleet
        # The time scale (s) of avoidance: a dodge this long is cheap, and a guess holds this long.
        self.lookahead = max(
            tuning.LOOKAHEAD * sqrt(body.radius / body.max_accel), 2 * RESEND_PERIOD * self.step
        )
        self._worst_case_margins, self._tube = briefing.worst_case_margins, briefing.tube
        self._unseen = briefing.detection_delay, briefing.tube.stray[0]
        sigmas = self._filter.settled_sigmas.tolist() if self._filter else (0.0, 0.0)
        error = SensingError.likely(self.sensing, *sigmas)
        if briefing.worst_case_margins:
            error = SensingError.worst_case(self.sensing, self.step)
        # What the guard allows for, once it has watched a neighbour for a while.
        self.sensing_error = error.widened(briefing.tube.stray)
        # The deviations (m, m/s) of settled `estimates` from the states that the others plan with.
        position, velocity = np.hypot(sigmas, np.array(self._tube.likely) / LIKELY_SIGMAS).tolist()
        self.estimate_sigmas: tuple[float, float] = position, velocity

    def adopt(self, notice: FormationNotice) -> None:
        """Take up a formation, forgetting the courses that led to the last one."""
        self.epoch = notice.epoch
        self.formation = Formation(notice.spec, notice.since)
        self.planar = self.planar and self.formation.height == self._first_height
        self.safe_speed = safe_speed(self.body, self.step, self.planar, *self._unseen)
        self.courses: dict[int, Course] = {}  # the latest that each other agent has published

    def sense(self, tick: Tick) -> None:
        """Begin a round. The first of each step brings new readings."""
        self.tick, self.round = tick.tick, tick.round
        self.inbox, self.unreadable = [], set()
        self.radio = tick.radio or self.radio
        if tick.briefing:
            self._take_margins(tick.briefing)
        if tick.own is None:
            return
        self.now = tick.tick * self.step
        self.readings = readings = Readings(tick.own, tick.bodies, self.sensing.delay)
        self.newcomers = self.leavers = []
        if (ids := [row[0] for row in readings.rows]) != self.neighbours or tick.briefing:
            self._meet(list(map(int, ids)), tick.builds)
        if self._filter:
            filtered = self._filter.update(self.neighbours, readings.bodies)
            readings.estimates = readings.brought_to_now(filtered)

    def _meet(self, neighbours: list[int], builds: bytes) -> None:
        self.newcomers = sorted(set(neighbours).difference(self.neighbours))
        self.leavers = sorted(set(self.neighbours).difference(neighbours))
        self.neighbours = neighbours
        self.neighbour_builds = [self.build] * len(neighbours)
        if builds:
            self.neighbour_builds = unpack_rows(builds, 3).tolist()
            self._known_builds.update(zip(neighbours, unpack_rows(builds, 3), strict=True))

    def learn(self, sender: int, route: Route) -> bool:
        """Keep a published route, unless a later one overtook it. Returns whether it is news."""
        known = self.courses.get(sender)
        if known and known.version >= route.version:
            return False
        if route.build and route.build != self.build:
            self._known_builds.setdefault(sender, np.array(route.build))
        self.courses[sender] = Course.heard(route, sender, self.formation)
        return True

    @property
    def own(self) -> State:
        return self.readings.own

    @property
    def bodies(self) -> State:
        """The neighbours as they are sensed: late and noisy."""
        return self.readings.bodies

    @property
    def estimates(self) -> State:
        """`bodies` with the noise filtered out, and carried forward to now."""
        return self.readings.estimates

    @property
    def builds(self) -> Array:
        """The build of each of `bodies`."""
        return np.array(self.neighbour_builds).reshape(-1, 3)

    @property
    def sensed_radii(self) -> Array:
        return self.builds[:, 0]

    @property
    def sensed_max_accels(self) -> Array:
        return self.builds[:, 2]

    def build_of(self, agent: int) -> Array:
        """Radius, max_speed and max_accel. An agent never met is taken to be like this one."""
        return self._known_builds.get(agent, self._own_build)

    def safe_speed_of(self, agent: int) -> float:
        """The speed (m/s) that its guard holds that agent under."""
        if agent not in self._known_builds:
            return self.safe_speed
        radius, max_speed, max_accel = self._known_builds[agent].tolist()
        build = {"radius": radius, "max_speed": max_speed, "max_accel": max_accel}
        return safe_speed(self.body.model_copy(update=build), self.step, self.planar, *self._unseen)

    def radius_of(self, agent: int) -> float:
        return float(self.build_of(agent)[0])

    def news_age(self, agent: int) -> float:
        """Seconds since that agent made the latest plan heard from it; infinite if none was."""
        if agent not in self.courses:
            return inf
        return max(self.tick - self.courses[agent].version // VERSIONS_PER_STEP, 0) * self.step

    @property
    def formation_due(self) -> float:
        """The deadline (s) that the scenario gives this formation."""
        return self.formation.since + self.policy.time_allowed

    @property
    def plan_due(self) -> float:
        """The time (s) from which a plan that is started now will be flown."""
        return self.now + self.think_steps * self.step

    @property
    def may_be_heard(self) -> bool:
        """Whether anyone could hear a broadcast. A radio may reach further than the sensors."""
        return bool(self.neighbours) or self.radio.range > self.body.sensing_radius

    @property
    def opens_step(self) -> bool:
        """Whether this is the step's first round, the only one with new readings."""
        return self.round == 0

    @property
    def is_resend_step(self) -> bool:
        """Whether to repeat news now. All agents do so together, to keep the other steps quiet."""
        return self.round == 0 and self.tick % RESEND_PERIOD == 0

    @property
    def version(self) -> int:
        """An even number that grows with every round, even across a restart."""
        return self.tick * VERSIONS_PER_STEP + 2 * self.round + 2

    def is_silent(self, agent: int) -> bool:
        """Whether several of its resends in a row have gone unheard."""
        return self.tick - self.heard_at.get(agent, -inf) > SILENCE

    def priority(self, energy: float) -> Priority:
        """This agent's priority, if it needs `energy` (J/kg) to reach its goal."""
        return Priority.of(len(self.neighbours) + 1, energy, self.me)

    def guarded_bodies(self) -> tuple[State, SensingError]:
        """The neighbours' present states as the guard takes them, and how wrong those may be."""
        if self._filter and not self._worst_case_margins:
            error = SensingError.likely(self.sensing, *self._filter.sigmas.T)
            return self.estimates, error.widened(self._tube.stray)
        # Only a raw reading has a bound, whatever the body does.
        return self.readings.brought_to_now(self.bodies), self.sensing_error

    def guarded_readings(self) -> tuple[list[Sequence[float]], SensingError]:
        """`guarded_bodies` in plain floats: each neighbour's id, position and velocity."""
        if not (self._filter or self.sensing.delay):
            return self.readings.rows, self.sensing_error
        states, error = self.guarded_bodies()
        return np.column_stack([self.neighbours, *states]).tolist(), error

    def send(self, message: Message) -> None:
        """Broadcast a message of your own class. Raises PolicyError if it cannot be sent."""
        self.outbox.append(Custom.holding(message, self.epoch))

    def received(self, kind: type[M]) -> list[tuple[int, M]]:
        """The messages of that class that came in this round, each with its sender."""
        messages = []
        for place, (sender, custom) in enumerate(self.inbox):
            if custom.name == kind.__name__:
                try:
                    messages.append((sender, custom.read(kind)))
                except WireError:
                    self.unreadable.add(place)
        return messages

    def say(self, event: str, text: str, **details: int | float | str | None) -> None:
        """Write to the log and the record. `text` reads on from "agent 3 "."""
        self.notes.append(Note(event=event, text=text[:1000], details=details))
