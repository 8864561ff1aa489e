"""The steps from a tree as it is typed to the system that it means."""
