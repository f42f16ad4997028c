"""Differences between arms."""
