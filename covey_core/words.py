"""Numbers and agents as they read in a sentence."""

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    """Such as "1 goal" or "1,200 goals"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(agents: Sequence[int], most: int = 5) -> str:
    """Such as "agent 3", or "agents 0, 1, 2, 4, 7 and 12 more"."""
    more = f" and {len(agents) - most} more" if len(agents) > most else ""
    return f"agent{'s' * (len(agents) > 1)} {', '.join(map(str, agents[:most]))}{more}"
