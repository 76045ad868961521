"""The messages between services, and their encoding. See docs/wire.md."""
