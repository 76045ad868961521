"""What is wrong with a resolved scenario: `refusals` stop a run, and `advice` only warns.

Each message begins with the key that it is about.
"""
