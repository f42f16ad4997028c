"""The Committee pack page."""
