"""Estimates the memory that a run needs, and refuses one that cannot fit before it starts."""

import os
import re
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from scipy.spatial import KDTree

from covey_core.errors import InputError
from covey_core.maths.vectors import points
from covey_core.scenario.model import Scenario
from covey_core.world.timeline import formations

# In bytes, fitted to the peaks of runs of 100 to 600 agents. benchmarks/memory.py checks them.
PER_FORK = 15_000_000  # a forked agent's own pages
PER_INTERPRETER = 70_000_000  # on macOS, where agents are not forks; 51 to 85 MB was measured
PER_AGENT = 40_000  # with no goal and no neighbour
PER_GOAL = 50  # in each agent
PER_COST = 8  # one float for each agent and goal, in the clock's central plan
PER_CLAIM = 250  # under `robust`, each agent comes to hold every agent's claim on a goal
PER_NEIGHBOUR = 2_200  # its plan and its messages, in each agent that has it in range
PER_SENSED = 200  # the same pair, in the broker and in the clock

_NEGLIGIBLE = 20_000_000  # bytes: a need that is not worth asking the system about
_WORTH_CUTTING = 0.25  # a shorter range is advised if neighbours take this share of the need
_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")


class MemoryNeed(NamedTuple):
    """Bytes, beyond what Python and the libraries already take."""

    agents: int  # all of them together
    services: int  # the broker and the clock
    for_neighbours: int  # the part of both that a shorter range would cut


class FreeMemory(NamedTuple):
    """What one limit, such as the machine's or a container's, leaves."""

    bytes: int
    set_by: str
    is_per_process: bool = False


def check_memory(scenario: Scenario, *, inline: bool) -> None:
    """Raise InputError, saying what to change, if the run is not expected to fit."""
    need, count = estimate(scenario), len(scenario.agents.positions)
    in_one_process = need.agents + need.services
    per_process = PER_INTERPRETER if sys.platform == "darwin" else PER_FORK
    total = in_one_process if inline else in_one_process + count * per_process
    largest = in_one_process if inline else max(need.agents // count, need.services)
    if total < _NEGLIGIBLE:
        return
    for free in sorted(_free_memory()):
        wanted = largest if free.is_per_process else total
        if wanted <= free.bytes:
            continue
        remedies = ["lower agents.count", "allow more memory"]
        if need.for_neighbours > _WORTH_CUTTING * wanted:
            remedies.insert(0, "shorten agents.sensing_radius and link.range")
        if not inline and in_one_process <= free.bytes:
            remedies.insert(0, "use --inline")
        raise InputError(
            f"{count:,} agents need about {_in_mb_or_gb(wanted)} of memory "
            f"{'in one process' if inline else 'as processes'}, and {free.set_by} leaves "
            f"{_in_mb_or_gb(free.bytes)}: {', or '.join(remedies)}"
        )


def estimate(scenario: Scenario) -> MemoryNeed:
    """The memory that `scenario` is expected to need at its peak."""
    count, policy = len(scenario.agents.positions), scenario.policy
    goals = max(len(spec.positions) for _, spec, _ in formations(scenario))
    claims = count if policy.traits.holds_every_claim and policy.assignment == "negotiated" else 0
    pairs = _pairs_in_range(scenario)
    return MemoryNeed(
        agents=count * (PER_AGENT + goals * PER_GOAL + claims * PER_CLAIM) + pairs * PER_NEIGHBOUR,
        services=count * goals * PER_COST + pairs * PER_SENSED,
        for_neighbours=pairs * (PER_NEIGHBOUR + PER_SENSED),
    )


def _pairs_in_range(scenario: Scenario) -> int:
    """Ordered pairs of agents that sense or hear each other, at the starts or on the goals."""
    starts = scenario.agents.positions
    radius = max(scenario.agents.sensing_radius, scenario.link.range or 0)
    trees = (KDTree(points(at)) for at in (starts, scenario.formation.positions[: len(starts)]))
    return max(int(tree.count_neighbors(tree, radius)) - tree.n for tree in trees)


def _free_memory() -> Iterator[FreeMemory]:
    """What each limit on this process leaves for it."""
    own, machine = _sizes_in(_PROC / "self/status"), _sizes_in(_PROC / "meminfo")
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    yield FreeMemory(
        machine.get("MemAvailable", installed) + machine.get("SwapFree", 0), "this machine"
    )
    for limit in _cgroup_limits():
        yield FreeMemory(limit - own.get("VmRSS", 0), "the container's (cgroup) limit")
    for kind, used, flag in (
        (resource.RLIMIT_AS, "VmSize", "v"),
        (resource.RLIMIT_DATA, "VmData", "d"),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield FreeMemory(limit - own.get(used, 0), f"ulimit -{flag}", is_per_process=True)


def _cgroup_limits() -> Iterator[int]:
    """The memory limits (bytes) of this process's cgroup, and of every group above it."""
    # A line is "4:memory:/GROUP" in version 1, and "0::/GROUP" in version 2.
    groups = re.findall(r"^\d+:(memory|):/(.*)$", _read(_PROC / "self/cgroup"), re.MULTILINE)
    for controller, group in groups:
        name = "memory.limit_in_bytes" if controller else "memory.max"
        for level in (Path(group), *Path(group).parents):
            if (text := _read(_CGROUPS / controller / level / name).strip()).isdecimal():
                yield int(text)


def _sizes_in(path: Path) -> dict[str, int]:
    """The sizes (bytes) in a file of /proc, by name. Empty if there is no such file."""
    return {key: 1024 * int(kb) for key, kb in re.findall(r"(\w+):\s+(\d+) kB", _read(path))}


def _read(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace")
    return ""


def _in_mb_or_gb(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{max(count, 0) / 1e6:.0f} MB"
