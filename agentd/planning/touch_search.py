"""The fast planner: start from the free cubic, add a touch at the worst breach, and repeat."""

from functools import partial
from math import copysign, inf

from agentd.planning.beam import compliance
from agentd.planning.search import Branch, Effort, Found, Outcome, search
from agentd.planning.sides import Way, ways_round
from agentd.planning.survey import Breach, Survey, Surveyor
from agentd.planning.touches import Bend, Touch, Track, settle

_MARGIN = 1e-4  # of a breach's depth
_OPTIMISM = 0.6  # a touch that slides costs less than the push that it starts as
_MOST_TOUCHES = 10


class TouchSearch:
    """Gives up on a branch that needs an arc or a limit, and says in `doubt` what it may cost."""

    def __init__(self, surveyor: Surveyor, free: Survey) -> None:
        self._surveyor, self._course, self._free = surveyor, surveyor.course, free
        axes = self._course.open_axes
        self._mask = (float(0 in axes), float(1 in axes), float(2 in axes))
        self._tracks: dict[int, Track] = {}
        self._any_found = False
        self.doubt = inf  # the least excess energy of the branches given up

    def run(self, breaches: list[Breach], effort: Effort) -> Found | None:
        root = self._branch(Bend([], [], [], 0.0), breaches)
        return search(root, effort, self._course.free_energy)

    def _branch(self, bend: Bend, breaches: list[Breach]) -> Outcome:
        rules = self._course.rules
        if len(bend.touches) == _MOST_TOUCHES or any(rules[b.rule].order for b in breaches):
            return self._give_up(bend.excess)
        breach = max(breaches, key=lambda b: b.depth**2 / (compliance(b.time) + 1e-300))
        track = self._track(breach.rule)
        if not track.first - 1e-12 <= breach.time <= track.last + 1e-12:
            return self._give_up(bend.excess)
        if track.rule.kind == "wall":
            x, y, z = (
                copysign(on, -at) for on, at in zip(track.rule.axes, breach.offset, strict=True)
            )
            ways = [Way((x, y, z), breach.depth)]
        else:
            ways = ways_round(breach, self._course)
        price = _OPTIMISM / (2 * compliance(breach.time))
        branches = []
        for normal, push in ways:
            floor = bend.excess + price * push * push
            touches = [*bend.touches, Touch(track, _MARGIN * breach.depth, breach.time, normal)]
            branches.append(Branch(floor, partial(self._explore, touches, floor)))
        return Outcome(None, branches)

    def _explore(self, touches: list[Touch], floor: float) -> Outcome:
        if self.doubt < inf and not self._any_found:
            return Outcome()
        bend, settled = settle(touches, self._mask)
        if bend is None or not settled:
            return self._give_up(floor)
        path = bend.path(self._course.free)
        breaches = self._surveyor.survey(path).breaches()
        if breaches:
            return self._branch(bend, breaches)
        self._any_found = True
        contacts = [(touch.track.index, touch.time, touch.time) for touch in bend.touches]
        return Outcome(Found(bend.excess, path, contacts, bend.is_global()))

    def _give_up(self, floor: float) -> Outcome:
        self.doubt = min(self.doubt, floor)
        return Outcome()

    def _track(self, index: int) -> Track:
        if index not in self._tracks:
            self._tracks[index] = Track(index, self._course.rules[index], self._free)
        return self._tracks[index]
