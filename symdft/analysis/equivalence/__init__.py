"""Whether two nodes have the same failure time for all lifetimes, decided from the structure."""
