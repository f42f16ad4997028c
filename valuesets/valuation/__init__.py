"""Fits value sets to time trade-off and discrete choice responses. Internal: `valuesets fit` is public."""
