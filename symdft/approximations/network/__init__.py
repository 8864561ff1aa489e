"""A Bayesian network of two-input gates, which all the approximations start from."""
