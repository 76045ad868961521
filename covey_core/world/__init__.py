"""The world of a scenario as arrays: its bodies, obstacles, goals, routes and events."""
