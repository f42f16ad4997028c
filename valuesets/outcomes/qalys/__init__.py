"""Each patient, followed to the horizon: their QALYs and their costs."""
