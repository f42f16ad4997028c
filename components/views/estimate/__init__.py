"""The page Make a value set."""
