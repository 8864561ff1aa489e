"""Methods beside the exact engine: simulation and the publications' approximations."""
