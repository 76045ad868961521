"""A swarm under Docker Compose: the file that describes it, and the service that prepares a run."""
