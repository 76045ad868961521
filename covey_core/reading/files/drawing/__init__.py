"""The outlines that an SVG drawing paints."""
