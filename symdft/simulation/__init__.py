"""Monte Carlo simulation. It shares the model with the exact engine and nothing else, so each checks the other."""
