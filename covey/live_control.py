"""Change a running swarm. Each change enters the run's scenario.toml as an event."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor

from covey_core.errors import InputError
from covey_core.runs.folder import RunFolder
from covey_core.runs.record import RecordReader
from covey_core.scenario.model import FormationSpec, Link, LinkChange, Scenario
from covey_core.scenario.validation import validated
from covey_core.transport.keys import KeyPair
from covey_core.transport.live_access import LiveAccess, read_access
from covey_core.transport.request import ask
from covey_core.wire.session import Accepted, LiveChange, Refused

_ANSWER_TIMEOUT = 20.0  # s: the clock answers between two of its messages, so normally at once
_ID_OR_RANGE = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")


def apply_change(
    folder: RunFolder,
    *,
    link: LinkChange | None = None,
    crash: tuple[int, ...] | None = None,
    formation: FormationSpec | None = None,
) -> float:
    """Make one change, and return the simulated time at which it takes effect.

    Raises InputError if the run is not live as processes, or if its clock refuses the change.
    """
    request = validated(LiveChange, {"link": link, "crash": crash, "formation": formation})
    access = _access(folder)
    key = KeyPair.of(access.live_control_key)
    call = ask(request, access.address(), key, access.broker_public, _ANSWER_TIMEOUT)
    with ThreadPoolExecutor(1) as thread:  # the caller's own event loop may be running
        answer = thread.submit(asyncio.run, call).result()
    if isinstance(answer, Refused):
        raise InputError(answer.reason)
    assert isinstance(answer, Accepted)
    return answer.at


def live_scenario(folder: RunFolder) -> Scenario:
    """A live run's scenario, as it was at the start. Raises InputError if it cannot be changed."""
    _access(folder)
    if scenario := RecordReader(folder.record).read_header():
        return scenario
    raise InputError(f"the run in {folder.path} has not begun")


def latest_link(folder: RunFolder) -> Link:
    """The link of a live run, as of its last recorded step."""
    reader, link = RecordReader(folder.record), live_scenario(folder).link
    for step in reader.steps():
        for event in step.events:
            link = link.changed_by(event.link) if event.link else link
    return link


def agents_in(text: str, scenario: Scenario) -> list[int]:
    """The ids in a list of ids, ranges and names, such as "0-3,7,cf12". Raises InputError."""
    names, count = scenario.agents.names or (), len(scenario.agents.positions)
    agents: list[int] = []
    for word in map(str.strip, text.split(",")):
        span = _ID_OR_RANGE.fullmatch(word)
        if span and (first := int(span[1])) <= (last := int(span[2] or first)) < count:
            agents += range(first, last + 1)
        elif word in names:
            agents.append(names.index(word))
        else:
            raise InputError(f"{word!r} is no agent's name, nor an id or range in 0-{count - 1}")
    return list(dict.fromkeys(agents))


def _access(folder: RunFolder) -> LiveAccess:
    if access := read_access(folder):
        return access
    if folder.is_live:
        raise InputError(f"the run in {folder.path} is --inline, and so takes no live changes")
    state = "is over" if folder.has_begun else "has not begun"
    raise InputError(f"the run in {folder.path} {state}: only a running swarm can be changed")
