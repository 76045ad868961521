"""Vectors, controls, distances and filters. Nothing here knows of a scenario."""
