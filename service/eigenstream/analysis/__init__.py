"""Answers derived from the eigenpairs: centrality, clusters and similar nodes."""
