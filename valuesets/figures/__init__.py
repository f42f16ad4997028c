"""Turns finished results into charts. No figure does any analysis."""
