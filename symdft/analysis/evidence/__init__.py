"""The law of a node, given what has been observed."""
