"""Covey: fly a swarm into a moving formation, with no collisions and no central planner."""
