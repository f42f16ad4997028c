"""A simulated trial of four patients, each seen once in each of two health states."""

from pathlib import Path

SIMULATED = Path(__file__).parents[2] / "data" / "faults" / "trials"
"""The folder of larger simulated trials."""

# Balanced, so the mixed model's means are the plain ones, and its covariance is the ANOVA's: the mean
# squares are 0.2/3 between patients and 0.02/3 within, and a mean's variance is their sum over 8.
TRIAL = "id,month,utility,stage,age,sex\n" + "".join(
    f"{id},0,{well},Stable,60,f\n{id},6,{ill},Worse,60,f\n"
    for id, well, ill in ((1, 0.95, 0.85), (2, 0.95, 0.65), (3, 0.65, 0.55), (4, 0.65, 0.35))
)
VARIANCE = (0.2 / 3 + 0.02 / 3) / 8
