"""Workbooks. python-calamine reads the values, and a survey finds what it leaves out."""
