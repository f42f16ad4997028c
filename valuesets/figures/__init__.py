"""Turns results into exhibits: a finding, a caption, a chart and a table, for the screen and every export.

A figure asks `outcomes` or `sets` for its numbers, and at most summarises them. `registry` knows those that a
pack treats specially.
"""
