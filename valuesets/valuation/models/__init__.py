"""The models' options and likelihoods."""
