"""The user's own value sets, from our file format or from a table."""
