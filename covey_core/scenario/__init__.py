"""The keys of a scenario: their types, limits and defaults. See docs/scenario.md."""
