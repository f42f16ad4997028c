"""From a model and responses to a fit and its value set."""
