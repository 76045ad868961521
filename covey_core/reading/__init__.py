"""From what a user wrote (a scenario, its files and settings) to a checked Scenario."""
