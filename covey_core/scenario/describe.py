"""A scenario in a few lines, so that its author can see that it was read as meant."""

from math import inf

from covey_core.geometry import is_planar
from covey_core.scenario.checks import formations
from covey_core.scenario.gaps import closest_pair
from covey_core.scenario.model import FormationSpec, Scenario
from covey_core.vectors import points


def outline(scenario: Scenario) -> list[tuple[str, str]]:
    """Labels, each with its line."""
    agents, policy, link = scenario.agents, scenario.policy, scenario.link
    sight = "no limit" if agents.sensing_radius == inf else f"{agents.sensing_radius:g} m"
    space = "a plane" if is_planar(scenario) else "3D"
    rows = [("agents", f"{_extent(agents.positions)}; in {space}")]
    for _, spec, since in formations(scenario):
        rows.append(
            (f"at {since:g} s" if since else "goals", _extent(spec.positions) + _motion(spec))
        )
    return [
        *rows,
        ("bodies", f"radius {agents.radius:g} m, sensing {sight}, up to {agents.max_speed:g} m/s"),
        ("policy", f"{policy.name}, {policy.assignment} goals, due at {policy.arrival_time:g} s"),
        ("link", f"latency {link.latency:g} s, jitter {link.jitter:g} s, loss {link.loss:g}"),
    ]


def _extent(vectors: tuple[tuple[float, ...], ...]) -> str:
    array = points(vectors)
    axes = 3 if array[:, 2].any() else 2
    low, high = (
        ", ".join(f"{x:.10g}" for x in end[:axes].round(2) + 0.0)
        for end in (array.min(0), array.max(0))
    )
    if len(array) == 1:
        return f"1 at ({low})"
    gap = closest_pair(array).distance
    return f"{len(array)} from ({low}) to ({high}), at least {gap:.3g} m apart"


def _motion(spec: FormationSpec) -> str:
    kinds = {
        "drifting": any(spec.velocity),
        "swaying": spec.sway,
        "spinning": spec.spin,
        "on waypoints": spec.waypoints,
    }
    moves = [word for word, present in kinds.items() if present]
    return f"; {', '.join(moves)}" if moves else ""
