"""From the rules of a cluster to its states and transitions."""
