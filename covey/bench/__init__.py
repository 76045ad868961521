"""A fixed suite of scenarios and links, on which policies are compared."""
