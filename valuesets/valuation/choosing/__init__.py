"""Comparing candidate models."""
