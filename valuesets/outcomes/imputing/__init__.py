"""Multiple imputation of survival, missed visits and costs.

It is written here, not taken from a library, because we need each donor's identity: an imputed visit borrows
the donor's whole health state, which every value set can then score. Several imputations run side by side,
along the first axis of every array, since on a trial's few rows the time goes in calling NumPy.
"""
