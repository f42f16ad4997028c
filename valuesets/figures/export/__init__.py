"""Draws figures as PNG and SVG, in any script."""
