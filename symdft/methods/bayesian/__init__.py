"""What the publications' methods share: a Bayesian network of two-input gates, and inference on it."""
