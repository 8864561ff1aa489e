"""Markov chains, solved without subtraction."""
