"""One run of a sweep, as a worker gets it and flies it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from agentd.loading import load_policy
from covey.inline import simulate
from covey_core.errors import InputError
from covey_core.reading.policy_source import PolicySource, read_source
from covey_core.runs.summary import Summary
from covey_core.scenario.model import Policy, Scenario
from covey_core.scenario.policy_keys import CodeName


class Flight(NamedTuple):
    """All that a worker needs to fly one case."""

    scenario: Scenario
    source: PolicySource | None  # of a user's policy, as it was when the sweep first read it


def fly_on_worker(flight: Flight) -> tuple[Summary, float]:
    """The run's summary, and the CPU time (s) that it took."""
    with _as_first_read(flight.scenario.policy, flight.source) as policy:
        make_agent = load_policy(policy)
        start = time.thread_time()  # a Dask worker flies several at once
        return simulate(flight.scenario, make_agent), time.thread_time() - start


@contextmanager
def _as_first_read(policy: Policy, source: PolicySource | None) -> Iterator[Policy]:
    """The policy with the code in `source`.

    If its files differ from that or are missing, as on another host, it gets a temporary copy.
    """
    if source is None or _has_source(policy, source):
        yield policy
        return
    with TemporaryDirectory(prefix="covey-policy-") as folder:
        for name, content in source.files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        bare_name = CodeName.parse(policy.name).bare
        copy = policy.model_copy(update={"name": bare_name, "folder": folder})
        if not _has_source(copy, source):
            raise InputError(
                f"this worker's {policy.name} is not the one that the sweep began with"
            )
        yield copy


def _has_source(policy: Policy, source: PolicySource) -> bool:
    with suppress(InputError):
        return read_source(policy).files == source.files
    return False
