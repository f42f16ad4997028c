"""Figures for a submission."""
