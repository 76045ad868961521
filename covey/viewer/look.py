"""Another name for `appearance`, which the exports import."""

from covey.viewer.appearance import FROM_ABOVE, View, agent_colour, first_view, trail_time

__all__ = ["FROM_ABOVE", "View", "agent_colour", "first_view", "trail_time"]
