"""The leading eigenpairs of changing graphs, kept current."""
