"""Scenarios: what a user asks for, read, resolved and checked. See docs/scenario.md."""
