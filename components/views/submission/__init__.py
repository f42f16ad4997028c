"""The tabs of the Submission page."""
