"""Points made to order: scatters, named shapes, text and drawings."""
