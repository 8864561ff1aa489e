"""Each gate's CPD, and the network of a tree."""
