"""Public and generated graphs, and the orders in which they change."""
