"""Fitting a law to lives, some of them censored."""
