"""One agent: it negotiates a goal, plans a path to it and flies that path."""
