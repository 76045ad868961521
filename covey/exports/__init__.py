"""A run in other tools' formats. Each format's module has a `write`; the other modules help."""
