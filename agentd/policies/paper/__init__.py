"""The method as published, weaknesses included. See docs/paper.md."""
