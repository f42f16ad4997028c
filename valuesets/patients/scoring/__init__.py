"""From states to utilities."""
