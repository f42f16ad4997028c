"""Tests of a fitted model's terms and assumptions."""
