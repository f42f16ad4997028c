"""Text files: their encoding, and their delimiters."""
