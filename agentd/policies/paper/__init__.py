"""The method of Beaver and Malikopoulos as published, weaknesses included. See docs/paper.md.

`negotiation` is the paper's goal assignment, and `steering` its trajectory generation. Where the
code departs from a slip in the paper, the docstring beside it says so.
"""
