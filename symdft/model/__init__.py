"""The immutable fault tree, its lifetimes, and what its attributes mean."""
