"""Time and truth: physics, events, measurements and the record."""
