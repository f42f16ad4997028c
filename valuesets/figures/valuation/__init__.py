"""Figures of valuation responses and of the models fitted to them."""
