"""Figures that describe the patients. They carry counts and summaries, never a patient's row."""
