"""A swarm under Docker Compose: the file, the image, and what runs first in the containers."""
