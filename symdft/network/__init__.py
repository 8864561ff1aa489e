"""The temporal Bayesian network: each gate's CPD, and literal elimination."""
