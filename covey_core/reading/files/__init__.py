"""Readers for the files that users already have. See docs/files.md."""
