"""The guard: safety from sensing alone, whatever the radio does. docs/guard.md has the proof."""

from agentd.guard.safety_filter import FilteredControl, Guard

__all__ = ["FilteredControl", "Guard"]
