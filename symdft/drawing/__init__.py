"""Pictures of a tree or a network."""
