"""Phrases that several refusals and warnings share."""

from covey_core.scenario.model import Agents


def agents_named(agents: Agents, *ids: int) -> str:
    """Such as "agent 3", or "agents 1 (cf1) and 3 (cf7)"."""
    labels = [f"{i} ({agents.names[i]})" if agents.names else str(i) for i in ids]
    return f"agent{'s' * (len(ids) > 1)} {' and '.join(labels)}"


def from_surface(distance: float) -> str:
    """A signed distance (m) from an obstacle, in words."""
    return f"{abs(distance):.6g} m {'inside it' if distance < 0 else 'from its surface'}"


def too_close(agents: Agents, needed: float, whose_radii: str) -> str:
    """What follows "0.1 m apart" in a message about two bodies."""
    counting = f" (with height divided by agents.downwash, {agents.downwash:g})"
    limit = f"the sum of {whose_radii}" if isinstance(agents.radius, tuple) else "2 × agents.radius"
    return f"{counting * (agents.downwash != 1)}, under {limit} ({needed:g} m)"
