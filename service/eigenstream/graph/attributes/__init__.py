"""What users say of their nodes: the values allowed, their columns, and filters on them."""
