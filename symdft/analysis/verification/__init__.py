"""Checks of the theorems, of models and of users' claims."""
