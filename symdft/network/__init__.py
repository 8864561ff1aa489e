"""The temporal Bayesian network: gate CPDs in steps and deltas, and their literal elimination."""
