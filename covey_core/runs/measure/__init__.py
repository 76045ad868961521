"""The figures of a run, taken from its steps: by the clock in flight, or from the record."""
