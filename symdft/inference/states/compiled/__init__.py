"""The same exploration for large Markov clusters, compiled by Numba."""
