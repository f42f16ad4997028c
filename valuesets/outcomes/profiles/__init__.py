"""Describes the patients' answers by visit and group, after Devlin, Parkin and Janssen (2020)."""
