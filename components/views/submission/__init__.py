"""The tabs of the page "For a model"."""
