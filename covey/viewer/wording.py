"""Another name for `captions`, which the exports import."""

from covey.viewer.captions import changes

__all__ = ["changes"]
