"""The formula of each module of a plan."""
