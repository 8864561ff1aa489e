"""From a tree to the distribution of a failure time."""
