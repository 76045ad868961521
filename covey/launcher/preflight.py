"""What a run as processes needs of this machine and its environment."""

import os

from covey_core.errors import InputError
from covey_core.scenario.model import Scenario
from covey_core.transport.keys import secret_in_environment
from covey_core.transport.options import TIMEOUT, seconds

BYTES_PER_AGENT = 15_000_000  # a little over what benchmarks/processes.py measures


def check_launch(scenario: Scenario) -> None:
    """Raise InputError for what is known to be wrong before anything starts."""
    silence_allowed()
    secret_in_environment()
    agents = len(scenario.agents.positions)
    room = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // BYTES_PER_AGENT
    if agents > room:
        raise InputError(
            f"{agents:,} agents are more processes than this machine's memory holds "
            f"(about {room:,}): use --inline, or several hosts"
        )


def silence_allowed() -> float:
    """How long (s) the broker waits for a silent agent."""
    try:
        return seconds(os.environ.get("COVEY_TIMEOUT") or str(TIMEOUT))
    except (ValueError, InputError) as error:
        raise InputError(f"COVEY_TIMEOUT: {error}") from None
