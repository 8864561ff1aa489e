"""From a graph to a plan of modules, clusters and diagrams."""
