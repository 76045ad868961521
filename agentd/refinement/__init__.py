"""Joint refinement: the cheapest paths that keep a group of agents apart. See docs/method.md."""
