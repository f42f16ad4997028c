"""Figures of a trial: QALYs, costs, the decision and how sure it is."""
