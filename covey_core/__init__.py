"""What the agent, the broker and the clock share."""
