"""Caching, memory, worker processes, progress and threads. Nothing here knows of health economics."""
