"""Joint refinement: the cheapest paths that keep a group of agents apart. See docs/method.md.

A `Group` holds the agents, and `Splines` their paths. Each `Constraint` picks *rows*: one
inequality each, for one member at one time. A `Penalty` turns a constraint's rows into forces,
like springs whose *stiffness* is the penalty weight ρ. `BandedSystem` finds the step that balances
those forces against the energy, and `Refinement` repeats it.
"""
