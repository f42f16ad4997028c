"""Figures of value sets, alone and side by side."""
